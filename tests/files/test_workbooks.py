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
