import io
import zipfile
from datetime import date

import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from tests.uploads.fixtures import Reading, workbook

HEADER = ["side", "location", "interval_start", "mw", "price", "max_price", "status"]


def row(minute=0, mw=20):
    return ["sell", "X", f"7/15/2026 14:{minute:02}", mw, 24.5]


def rewritten(content, part, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        assert old in source.read(part)
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return file.getvalue()


def with_formula(result):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, row()[:4])
        sheet.write_formula(1, 4, "=A9", value=result)
    return file.getvalue()


def test_a_formula_that_a_script_gave_a_result_is_read():
    assert [str(each) for each in Reading(with_formula(31.5)).column("price")] == ["31.50"]


def test_a_zero_that_excel_calculated_is_read():
    saved = rewritten(with_formula(0), "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    assert Reading(saved).column("price") == [0]


def test_a_result_that_excel_marked_out_of_date_is_refused():
    saved = rewritten(with_formula(31.5), "xl/workbook.xml", b'fullCalcOnLoad="1"', b'calcCompleted="0"')
    assert "never calculated" in Reading(saved).refusal


def test_every_cell_of_an_array_formula_that_was_never_calculated_is_refused():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for number, cells in enumerate([HEADER, row()[:4], row(15)[:4]]):
            sheet.write_row(number, 0, cells)
        sheet.write_array_formula("E2:E3", "{=Z2:Z3}", None, 20)
    assert "row 3, column price: is a formula" in Reading(file.getvalue()).refusal


def test_text_that_is_struck_through_apart_from_its_cell_is_refused():
    price = CellRichText(TextBlock(InlineFont(strike=True), "2"), "35")
    assert "partly struck through" in Reading(workbook(HEADER, [*row()[:4], price])).refusal


def test_a_unit_in_a_cells_format_is_read():
    content = workbook(HEADER, row(), edit=lambda sheet: setattr(sheet["D2"], "number_format", '0" MWh"'))
    assert "'20 MWh' is not a number" in Reading(content).refusal


def test_a_subtotal_inside_a_merged_block_is_no_order():
    rows = [*HEADER[:5], "note"], row(), [None, None, None, 20, 24.5, "Subtotal"]
    content = workbook(*rows, edit=lambda sheet: [sheet.merge_cells(f"{c}2:{c}3") for c in "ABC"])
    assert Reading(content).skipped == [(3, "total")]


def test_a_formula_with_no_result_is_no_empty_slot():
    assert "never calculated" in Reading(workbook(HEADER, row(mw="=4*5"))).refusal


def test_a_merged_status_reaches_every_row():
    content = workbook(HEADER, [*row(), None, "Cancelled"], row(15), row(30), edit=lambda s: s.merge_cells("G2:G3"))
    assert Reading(content).starts == ["07-15 14:30 CDT"]


def test_a_row_that_is_merged_two_high_is_one_order():
    content = workbook(HEADER, row(), [], row(15), edit=lambda s: [s.merge_cells(f"{c}2:{c}3") for c in "ABCDE"])
    assert (Reading(content).column("mw"), Reading(content).skipped) == ([20, 20], [(3, "merged")])


def test_a_merged_volume_gets_a_warning_in_case_it_is_a_total():
    found = Reading(workbook(HEADER, row(), row(15), edit=lambda sheet: sheet.merge_cells("D2:D3")))
    assert (found.column("mw"), "Each row was given all of it" in found.warnings) == ([20, 20], True)


def test_a_price_that_is_merged_into_the_next_column_is_refused():
    assert "column max_price" in Reading(workbook(HEADER, row(), edit=lambda s: s.merge_cells("E2:F2"))).refusal


def test_a_volume_that_is_merged_across_hours_is_for_each():
    rows = ["side", "location", "date", "price", "HE14", "HE15"], ["sell", "X", date(2026, 7, 15), 9, 8]
    assert Reading(workbook(*rows, edit=lambda sheet: sheet.merge_cells("E2:F2"))).column("mw") == [8] * 8


def test_a_range_that_is_merged_over_a_whole_sheet_is_not_expanded():
    content = workbook(HEADER, row(), ["note"], edit=lambda sheet: sheet.merge_cells("A3:B3"))
    assert "note" in Reading(rewritten(content, "xl/worksheets/sheet1.xml", b"A3:B3", b"A3:XFD1048576")).refusal


def test_a_note_that_is_merged_down_beside_the_orders_is_ignored():
    content = workbook([*HEADER, "Enter each price"], row(), row(15), edit=lambda sheet: sheet.merge_cells("H1:H3"))
    assert Reading(content).column("mw") == [20, 20]


def test_a_column_whose_heading_cannot_be_read_is_refused():
    assert "has a heading that is a formula" in Reading(workbook([*HEADER[:5], "=Z1"], [*row(), "yes"])).refusal


def test_one_struck_cell_is_refused():
    content = workbook(HEADER, row(), edit=lambda sheet: setattr(sheet["E2"], "font", Font(strike=True)))
    assert "column price: is struck through" in Reading(content).refusal


def test_a_row_of_no_height_is_hidden():
    content = workbook(HEADER, row(), row(15), edit=lambda sheet: setattr(sheet.row_dimensions[2], "height", 9))
    content = rewritten(content, "xl/worksheets/sheet1.xml", b'ht="9"', b'ht="0"')
    assert Reading(content).skipped == [(2, "hidden")]


def test_a_hidden_column_is_read_with_a_warning():
    content = workbook(HEADER, row(), edit=lambda sheet: setattr(sheet.column_dimensions["E"], "hidden", True))
    assert "'price' is hidden, and was read" in Reading(content).warnings


def test_a_date_cell_is_not_taken_for_midnight():
    assert "a date but no time" in Reading(workbook(HEADER, ["sell", "X", date(2026, 7, 15), 20, 9])).refusal


def test_a_hidden_sheet_is_named_among_those_not_read():
    content = workbook(HEADER, row(), edit=lambda s: setattr(s.parent.create_sheet("Old"), "sheet_state", "hidden"))
    assert Reading(content).answer["sheets_not_read"] == ["Old"]


@pytest.mark.parametrize("save", [workbook, lambda *rows: "\n".join(",".join(map(str, each)) for each in rows)])
def test_a_column_past_the_limit_is_not_dropped_unseen(save):
    assert "limit of 200 columns" in Reading(save([*HEADER, *[""] * 200, "in_full"], row())).refusal
