import functools
import io
import sys
import zipfile

import pytest

from fairdraft.model.errors import InputError, MissingExtraError

openpyxl = pytest.importorskip("openpyxl", reason="needs the xlsx extra")
pytest.importorskip("defusedxml", reason="needs the xlsx extra")

ROWS = [["Estate"], [], [None, "Name", "Piano", 101], [None, "Ana", 2.5, "7"], [None, "Ben", 1.234, None]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def altered(change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(one=ROWS))) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return file.getvalue()


def test_the_only_visible_sheet_with_a_table(read):
    preferences = read(workbook(empty=[], hidden=ROWS, about=[["Read me"]], bids=ROWS), "w.xlsx")
    assert (preferences.agents, preferences.items) == (("Ana", "Ben"), ("Piano", "101"))
    assert preferences.values.tolist() == [[2.5, 7], [1.234, 0]]


def test_several_sheets_need_a_choice(read):
    data = workbook(one=ROWS, two=[["Name", "Rug"], ["Cleo", 4]])
    with pytest.raises(InputError, match=r"\['one', 'two'\]: pass --sheet"):
        read(data, "w.xlsx")
    assert read(data, "w.xlsx", sheet="Two").items == ("Rug",)


def test_a_formula_without_a_value_is_not_a_blank(read):
    with pytest.raises(InputError, match="row 2, column 3: the formula"):
        read(workbook(one=[["Name", "a", "b"], ["Ana", 4, "=B2*2"]]), "w.xlsx")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "unpacks to 19 MB"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml, "not a readable"),
        (lambda xml: xml.replace(b'<row r="5"', b'<row r="2000000000"'), "more than 1,048,576 rows"),
        (lambda xml: xml[:-50], "not a readable"),
    ],
)
def test_bombs_and_damage(read, change, message):
    with pytest.raises(InputError, match=message):
        read(altered(change), "w.xlsx")


def test_without_the_extra(read, monkeypatch):
    data = workbook(one=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingExtraError, match="xlsx"):
        read(data, "w.xlsx")


def rewritten(data, *changes):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, functools.reduce(lambda part, change: part.replace(*change), changes, old.read(name))
            )
    return file.getvalue()


def written(rows, hide=False):
    """As XlsxWriter saves a sheet, which stores 0 for each formula and asks for a calculation on opening."""
    file = io.BytesIO()
    with pytest.importorskip("xlsxwriter", reason="needs the test extra").Workbook(file) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        sheet.set_row(2, options={"hidden": hide})
        sheet.set_column(2, 9, options={"hidden": hide})
    return file.getvalue()


def test_a_zero_that_stands_in_for_a_result_is_not_a_zero(read):
    data = written([["Name", "a", "b"], ["Ana", 4, "=B2*2"]])
    with pytest.raises(InputError, match="row 2, column 3: the formula was never calculated"):
        read(data, "w.xlsx")
    assert read(rewritten(data, (b'fullCalcOnLoad="1"', b"")), "w.xlsx").values.tolist() == [[4, 0]]
    totals = [["Name", "a", "b", "Total"], ["Ana", 4, 7, "=B2+C2"], ["Total", "=B2", "=C2", "=D2"]]
    assert read(written(totals), "w.xlsx").values.tolist() == [[4, 7]]


def test_hidden_rows_and_columns_are_mentioned(read):
    rows = [["Name", "a", "b"], ["Ana", 4, 7], ["Ben", 9, 5]]
    assert read(written(rows), "w.xlsx").warnings == ()
    row, column = read(written(rows, hide=True), "w.xlsx").warnings
    assert "row 3 is hidden" in row
    assert "column 3 is hidden" in column


def test_carriage_returns_leave_names(read):
    preferences = read(written([["Name", "Old\r\nclock", "b"], ["Ana\r", 4, 7]]), "w.xlsx")
    assert (preferences.agents, preferences.items) == (("Ana",), ("Old clock", "b"))
    assert read("Name,a,b\nAna_x000D_,4,7").agents == ("Ana",)


def ods(rows):
    pytest.importorskip("python_calamine", reason="needs the xlsx extra")
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="one">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def ods_rows(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return (
            f'<table:table-cell office:value-type="float" office:value="{value}"/>'
            if value
            else "<table:table-cell/>"
        )

    padding = '<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'
    lines = [f"<table:table-row>{''.join(map(cell, row))}{padding}" for row in rows]
    return "".join(lines) + f'<table:table-row table:number-rows-repeated="1048000">{padding}'


def xls(rows):
    pytest.importorskip("python_calamine", reason="needs the xlsx extra")
    book, file = pytest.importorskip("xlwt", reason="needs the test extra").Workbook(), io.BytesIO()
    sheet = book.add_sheet("one")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(file)
    return file.getvalue()


def xml_2003(rows):
    cells = (
        "".join(
            f'<Cell ss:Index="{j}"><Data>{value}</Data></Cell>' for j, value in enumerate(row, 1) if value
        )
        for row in rows
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet ss:Name="one"><Table>'
        f"{''.join(f'<Row>{row}</Row>' for row in cells)}</Table></Worksheet></Workbook>"
    )


def strict(rows):
    return rewritten(
        workbook(one=rows),
        (b"schemas.openxmlformats.org/spreadsheetml/2006/", b"purl.oclc.org/ooxml/spreadsheetml/"),
        (b"schemas.openxmlformats.org/officeDocument/2006/", b"purl.oclc.org/ooxml/officeDocument/"),
        (b"<workbook ", b'<workbook conformance="strict" '),
    )


@pytest.mark.parametrize("save", [strict, xls, xml_2003, lambda rows: ods(ods_rows(rows))])
def test_other_formats(read, save):
    preferences = read(save(ROWS), "w")
    assert (preferences.agents, preferences.items) == (("Ana", "Ben"), ("Piano", "101"))
    assert preferences.values.tolist() == [[2.5, 7], [1.234, 0]]
    with pytest.raises(InputError, match=r"row 6, column 4 .* not a number"):
        read(save([*ROWS, [None, "Cy", 3, "?"]]), "w")


def test_ods_rows_that_are_hidden_or_repeated_without_end(read):
    rows = ods_rows([["Name", "a", "b"], ["Ana", 4, 7]])
    hidden = rows.replace("<table:table-row>", '<table:table-row table:visibility="filter">')
    assert "rows 1-2 are hidden" in read(ods(hidden), "w.ods").warnings[0]
    endless = rows.replace('repeated="1000"', 'repeated="90" office:value-type="float" office:value="1"')
    with pytest.raises(InputError, match="more than 25,000,000 cells"):
        read(ods(endless), "w.ods")
    with pytest.raises(InputError, match="not a readable workbook"):
        read(xls(ROWS)[:700], "w.xls")


def test_hidden_rows_and_errors_in_xls(read):
    pytest.importorskip("xlrd", reason="needs the xlsx extra")
    book, file = pytest.importorskip("xlwt", reason="needs the test extra").Workbook(), io.BytesIO()
    sheet = book.add_sheet("one")
    for i, row in enumerate([["Name", "a", "b"], ["Ana", 4, 7], ["Ben", 9]]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    sheet.row(2).set_cell_error(2, "#DIV/0!")
    sheet.row(1).hidden = True
    book.save(file)
    with pytest.raises(InputError, match=r"row 3, column 3 .* '#DIV/0!'"):
        read(file.getvalue(), "w.xls")
    assert "row 2 is hidden" in read(file.getvalue(), "w.xls", blank="#DIV/0!").warnings[0]


def test_an_error_in_ods_is_no_blank(read):
    error = 'office:value-type="string" office:string-value="" xmlns:c="urn:c" c:value-type="error"><text:p>#'
    rows = ods_rows([["Name", "a", "b"], ["Ana", "#DIV/0!", 7]])
    with pytest.raises(InputError, match=r"row 2, column 2 .* '#DIV/0!'"):
        read(ods(rows.replace('office:value-type="string"><text:p>#', error)), "w.ods")
