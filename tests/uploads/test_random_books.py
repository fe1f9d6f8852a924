from random import Random

from tests.uploads.books import TERMS, RandomFile
from tests.uploads.fixtures import Reading

SEEDS = range(500)


def test_a_book_in_any_mix_of_forms_reads_back_as_itself_or_is_refused():
    refusals = 0
    for seed in SEEDS:
        file = RandomFile(Random(seed))
        reading = Reading(file.content)
        found = sorted((each["start"], *(each[name] for name in TERMS)) for each in reading.orders)
        assert reading.faults or found == file.book, f"seed {seed}"
        refusals += bool(reading.faults)
    assert refusals < len(SEEDS) / 5  # or a reader that refused everything would pass
