"""`make fuzz`: atheris feeds the four uploads' readers changed files. Anything but a clear refusal is a crash.

It saves each crash in `crashes/`, where test_crashes.py reads it.
"""

import io
import sys
import tempfile
import zipfile
from pathlib import Path
from random import Random

SHEET = "xl/worksheets/sheet1.xml"
FILES = Path(__file__).with_name("files")


def as_file(data):
    """A changed byte in a zip only breaks its checksum. So a sheet's XML is changed, and then zipped."""
    if not data.startswith(b"<worksheet"):
        return data
    file = io.BytesIO()
    with zipfile.ZipFile(FILES / "orders-struck-through-row.xlsx") as source, zipfile.ZipFile(file, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, data if name == SHEET else source.read(name))
    return file.getvalue()


def read_every_way(data):
    from seem_common.http.uploads import read_file
    from seem_intake import sheets as orders
    from seem_intake.auction import sheets as auction
    from seem_market.values import FieldError
    from seem_transmission import uploads as atc

    content = as_file(data)
    readers = [
        (orders.LAYOUT, orders.read_orders),
        (auction.ORDERS, auction.read_entries),
        (auction.LIMITS, auction.read_limit),
        (atc.LAYOUT, atc.read_overrides),
    ]
    outcomes = []
    for layout, read_row in readers:
        try:
            upload = read_file(content, layout, read_row)
        except FieldError:
            outcomes.append("refused")
        else:
            upload.answer(dry_run=True)
            upload.refusal(upload.errors).response()
            outcomes.append("read")
    return outcomes


def try_one(data):
    read_every_way(data)


def write_seeds(folder):
    from tests.uploads.books import RandomFile

    contents = [b"buyer,limit\nP2,$1000\nTotal,1000", *(file.read_bytes() for file in FILES.iterdir())]
    for n, content in enumerate(contents + [RandomFile(Random(seed)).content for seed in range(60)]):
        if zipfile.is_zipfile(io.BytesIO(content)):
            xml = zipfile.ZipFile(io.BytesIO(content)).read(SHEET)
            content = xml[xml.index(b"<worksheet") :]
        (folder / str(n)).write_bytes(content)


def main():
    import atheris

    with atheris.instrument_imports(include=["seem_common", "seem_intake", "seem_transmission"]):
        read_every_way((FILES / "orders-hidden-row.xlsx").read_bytes())
    with tempfile.TemporaryDirectory() as corpus:
        write_seeds(Path(corpus))
        atheris.Setup([sys.argv[0], corpus, "-max_total_time=300", "-timeout=10", *sys.argv[1:]], try_one)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
