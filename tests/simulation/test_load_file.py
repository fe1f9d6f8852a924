import io
from datetime import UTC, datetime

import pytest
from openpyxl import Workbook

from seem_market.postings import HOUR, Period
from seem_market.values import FieldError
from seem_sandbox.synthetic.load_file import read_load

FIRST = datetime(2024, 7, 1, 23, tzinfo=UTC)
PERIOD = Period(FIRST, FIRST + 2 * HOUR)
EXPECTED = {FIRST: {"SOCO": 41_250}, FIRST + HOUR: {"SOCO": 39_000}}

FORMS = {
    "a column for each area": "hour_ending_utc,SOCO\n2024-07-02 00:00:00,41250\n2024-07-02 01:00:00,39000\n",
    "saved by a spreadsheet": "MW\r\nHour ending UTC;SOCO\r\n02.07.2024;41.250\r\n02.07.2024 01:00;39.000\r\n;\r\n",
    "with offsets": "hour_ending_utc,SOCO\n2024-07-01T19:00-05:00,41250\n2024-07-01T20:00-05:00,39000\n",
    "EIA's half-year file": (
        '"Balancing Authority","Data Date","Hour Number","Local Time at End of Hour","UTC Time at End of Hour",'
        '"Demand Forecast (MW)","Demand (MW)","Demand (MW) (Imputed)","Demand (MW) (Adjusted)"\n'
        'PJM,07/01/2024,20,07/01/2024 8:00:00 PM,07/02/2024 12:00:00 AM,"99,000","98,000",,"98,000"\n'
        'SOCO,07/01/2024,19,07/01/2024 7:00:00 PM,07/02/2024 12:00:00 AM,"40,000","41,250",,\n'
        'SOCO,07/01/2024,20,07/01/2024 8:00:00 PM,07/02/2024 1:00:00 AM,"40,000",-5,"39,000","39,000"\n'
    ),
    "EIA's API": (
        "period,respondent,respondent-name,type,type-name,value,value-units\n"
        "2024-07-02T00,SOCO,Southern,D,Demand,41250,megawatthours\n"
        "2024-07-02T00,SOCO,Southern,DF,Day-ahead demand forecast,40000,megawatthours\n"
        "2024-07-01T20-05,SOCO,Southern,D,Demand,39000,megawatthours\n"
    ),
}


def read(*rows):
    return read_load("\n".join(["hour_ending_utc,SOCO", "2024-07-02 00:00,41250", *rows]).encode(), PERIOD)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(form):
    assert read_load(FORMS[form].encode(), PERIOD).mw == EXPECTED


def test_a_workbook_reads_like_its_csv():
    book, file = Workbook(), io.BytesIO()
    book.active.append(["BA", "UTC time", "DF", "D"])
    for hour, load in EXPECTED.items():
        book.active.append(["SOCO", (hour + HOUR).replace(tzinfo=None), 40_000, load["SOCO"]])
    book.save(file)
    assert read_load(file.getvalue(), PERIOD).mw == EXPECTED


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (["2024-07-02 01:00,"], "Row 3: SOCO is blank"),
        (["2024-07-02 01:00,n/a"], "Row 3: SOCO is not a number"),
        (["2024-07-02 01:00,-39000"], "Row 3: SOCO is not between"),
        (["2024-07-02 01:00,39000000"], "Row 3: SOCO is not between"),
        (["2024-07-02 01:00,39,000"], "Row 3: there are more cells"),
        (["2024-07-02 01:30,39000"], "Row 3: the time is not the end of an hour"),
        (["2024-07-02 01:00,39000", "2024-07-02 01:00,38000"], "Row 4: SOCO has a second, different value"),
    ],
)
def test_a_bad_value_is_left_out_and_reported_with_its_row(rows, note):
    load = read(*rows)
    assert not load.mw[FIRST + HOUR]
    assert load.notes[0].startswith(note)


def test_a_gap_is_reported_with_its_hours():
    assert (
        "SOCO: the typical shape stands in for 1 of 2 hours, "
        "of which the first ends at 2024-07-02 01:00 UTC and the last at 2024-07-02 01:00 UTC."
    ) in read().notes


def test_a_fault_outside_the_days_is_not_reported():
    assert read("2024-08-01 00:00,n/a").notes == read().notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no header"),
        ("hour_ending,SOCO,TVA\n2024-07-02 00:00,41250,20000", "hour_ending_utc"),
        ("hour_ending_utc,PJM\n2024-07-02 00:00,41250", "needs a column for each area"),
        ("hour_ending_utc,SOCO,SOCO\n2024-07-02 00:00,41250,1", "appears twice"),
        ("hour_ending_utc,SOCO\n2024-07-02 00:00,41.25", "no usable demand for these days. Row 2"),
    ],
)
def test_a_file_that_gives_nothing_is_refused(text, cause):
    with pytest.raises(FieldError, match=cause):
        read_load(text.encode(), PERIOD)
