import pytest

from tests.uploads.fixtures import Reading


def reading(columns, *rows):
    return Reading("\n".join([f"side|location|mw|price|{columns}", *(f"sell|X|4|9|{row}" for row in rows)]))


@pytest.mark.parametrize(
    ("columns", "cells", "first", "count"),
    [
        ("date|interval", "7/15/2026|14:00 - 15:00", "07-15 14:00 CDT", 4),
        ("date|interval", "7/15/2026|14:00–14:30", "07-15 14:00 CDT", 2),
        ("date|interval", "7/15/2026|1400-1415", "07-15 14:00 CDT", 1),
        ("date|interval", "7/15/2026|04:45-05:00", "07-15 04:45 CDT", 1),
        ("date|interval", "7/15/2026|2:00-2:15 PM", "07-15 14:00 CDT", 1),
        ("date|interval", "7/15/2026|11:45-12:00 PM", "07-15 11:45 CDT", 1),
        ("date|interval", "7/15/2026|11:45-12:00 AM", "07-15 23:45 CDT", 1),
        ("date|interval", "7/15/2026|2 PM to 6 PM", "07-15 14:00 CDT", 16),
        ("date|interval", "7/15/2026|23:45-00:00", "07-15 23:45 CDT", 1),
        ("date|interval", "7/15/2026|23:00-24:00 EPT", "07-15 22:00 CDT", 4),
        ("date|hour", "7/15/2026|14:00-15:00", "07-15 14:00 CDT", 4),
        ("start", "7/15/2026 05:45-06:00", "07-15 05:45 CDT", 1),
        ("start", "2026-07-15 14:00-14:15", "07-15 14:00 CDT", 1),
        ("start", "2026-07-15 23:00 - 2026-07-16 01:00", "07-15 23:00 CDT", 8),
        ("start", "2026-07-15 14:00-06:00", "07-15 15:00 CDT", 1),
        ("start", "2026-07-15T04:45-05:00", "07-15 04:45 CDT", 1),
        ("start", "2026-07-15 04:45:00-06:00", "07-15 05:45 CDT", 1),
        ("start", "20260715140000ED", "07-15 13:00 CDT", 1),
        ("start", "7/15/2026 2:00 PM Eastern", "07-15 13:00 CDT", 1),
        ("start|end", "7/15/2026 23:00|0:00", "07-15 23:00 CDT", 4),
        ("start (ET)|end", "7/15/2026 14:00|7/15/2026 15:00", "07-15 13:00 CDT", 4),
        ("start_utc", "7/15/2026 19:00", "07-15 14:00 CDT", 1),
        ("date|from|to", "7/15/2026|14:00|14:45", "07-15 14:00 CDT", 3),
        ("start date|start time|end date|end time", "7/15/2026|23:00|7/16/2026|1:00", "07-15 23:00 CDT", 8),
        ("date|HE", "7/15/2026|7-22", "07-15 06:00 CDT", 64),
        ("date|Start HE|End HE", "7/15/2026|7|22", "07-15 06:00 CDT", 64),
        ("start", "7/15/2026 HE15", "07-15 14:00 CDT", 4),
        ("start|end", "7/15/2026 14:00|14:59", "07-15 14:00 CDT", 4),
        ("date|time (UTC-4)", "7/15/2026|900", "07-15 08:00 CDT", 1),
        ("start (America/New_York)", "7/15/2026 14:00", "07-15 13:00 CDT", 1),
        ("start|HE (EPT)", "7/15/2026 14:00|16", "07-15 14:00 CDT", 1),
        ("date|HE|quarter|Time", "7/15/2026|15|2|09:12", "07-15 14:15 CDT", 1),
        ("date|hour beginning", "7/15/2026|0", "07-15 00:00 CDT", 4),
        ("date|hour", "7/15/2026|HE15", "07-15 14:00 CDT", 4),
        ("date|HE (EPT)", "11/1/2026|2X", "11-01 01:00 CDT", 4),
        ("date|interval", "11/1/2026|00:45-01:00", "11-01 00:45 CDT", 1),
        ("date|interval", "11/1/2026|00:00-02:00", "11-01 00:00 CDT", 12),
        ("date|interval", "3/8/2026|01:45-02:00", "03-08 01:45 CST", 1),
        ("date|HE", "3/8/2026|1-4", "03-08 00:00 CST", 12),
    ],
)
def test_a_time_is_read_in_each_form_that_desks_write(columns, cells, first, count):
    starts = reading(columns, cells).starts
    assert (starts[0], len(starts)) == (first, count)


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("start", "2026-07-15 05:45-06:00", "could be a range, or a time with an offset"),
        ("date|interval", "7/15/2026|22:00-06:00", "give the end a date"),
        ("date|interval|end", "7/15/2026|14:00-14:15|15:00", "other times end at"),
        ("date|HE|interval end", "7/15/2026|15|14:30", "other times end at"),
        ("start|end", "7/15/2026 14:00|14:50", "not on the quarter hour"),
        ("start", "2026-07-15 12:45-01:00", "give the end a date"),
        ("start", "7/15/2026 9:00-10", "is not a date and time"),
        ("start|end (UTC)", "7/15/2026 14:00|7/15/2026 19:15", "Name this one's zone too"),
        ("date|HE", "7/15/2026|07:00-22:00", "could be times or hours ending"),
        ("date|HE|Minute", "7/15/2026|15|15", "seems to change what a row means"),
        ("Trade Date|HE|Power Date", "7/15/2026|15|7/16/2026", "seems to change what a row means"),
        ("start|end", "7/15/2026 14:00|7/23/2026 14:00", "over 7 days"),
        ("start|end", "7/15/2026 14:00|7/16/2026", "a date but no time"),
        ("date|start|end date|end", "7/15/2026|14:00|7/17/2026|18:00", "the same hours on each day"),
        ("date|HE|end date", "7/15/2026|15|7/17/2026", "not the day of the start"),
        ("date|hour", "7/15/2026|15", "not read: 'hour'"),
        ("date|HE", "7/15/2026|2X", "which it is not on 2026-07-15"),
        ("date|HE|zone", "11/1/2026|2X|CDT", "which it is not"),
        ("start (EPT)|zone", "7/15/2026 14:00|CDT", "two zones"),
        ("start|zone", "7/15/2026 14:00 EDT|CDT", "two zones"),
        ("start|hour", "7/15/2026 14:00|HE14", "makes it 15"),
    ],
)
def test_a_time_that_could_mean_two_things_is_refused(columns, cells, cause):
    assert cause in reading(columns, cells).refusal


@pytest.mark.parametrize(
    ("other", "expected"),
    [("2026-07-15 14:00-14:15", "07-15 05:45 CDT"), ("2026-07-15 14:00-06:00", "07-15 06:45 CDT")],
)
def test_a_files_other_times_say_what_its_dashes_mean(other, expected):
    assert reading("start", "2026-07-15 05:45-06:00", other).starts[0] == expected


def test_a_second_start_in_another_zone_is_left_out():
    assert reading("interval_start|Start (UTC)", "7/15/2026 14:00|7/15/2026 19:00").starts == ["07-15 14:00 CDT"]


def test_a_zone_that_is_taken_from_another_heading_gets_a_warning():
    assert "'time' was read in the zone" in reading("date (EPT)|time", "7/15/2026|14:00").warnings


def test_a_column_of_quarters_under_any_heading_does_not_make_each_row_a_whole_hour():
    assert "column Part" in reading("date|HE|Part", "7/15/2026|15|1", "7/15/2026|15|2").refusal


def test_he02_is_the_first_of_the_two_in_a_file_that_marks_the_second():
    assert reading("date|HE|qtr", "11/1/2026|2|1", "11/1/2026|2*|1").starts == ["11-01 01:00 CDT", "11-01 01:00 CST"]


def test_hours_after_the_clocks_change_get_a_warning_in_case_they_were_counted():
    assert "HE04 was read as 03:00 to 04:00" in reading("date|HE", "11/1/2026|4").warnings


def test_all_of_a_rows_faults_are_found_at_once():
    found = Reading("side,location,date,HE,mw,price,in_full\nhold,X,July,99,6,9.999,perhaps")
    assert {each.column for each in found.faults} == {"side", "date", "hour_ending", "mw", "price", "in_full"}
