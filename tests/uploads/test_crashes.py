from pathlib import Path

import pytest

from tests.uploads.fuzz import read_every_way

CRASHES = sorted(Path(__file__).with_name("crashes").iterdir())


@pytest.mark.parametrize("file", CRASHES, ids=lambda file: file.name)
def test_a_file_that_once_crashed_the_reader_is_read_or_refused(file):
    assert set(read_every_way(file.read_bytes())) <= {"read", "refused"}
