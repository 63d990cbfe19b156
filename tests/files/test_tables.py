import argparse
import inspect

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairdraft.cli import reading
from fairdraft.files import limits, read_preferences
from fairdraft.model.errors import InputError

CLEAN = "Name,Piano,Café set,Clock\nAna,1200.5,8,-2.25\nZoë,25,30,4\n"
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1200.5", '"$1,200.50"').replace("-", "\u2212"),
    "continental thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200,5", "1.200,5 €"),
    "title": "Estate, 2024\nExported:,today\n\n" + CLEAN,
    "title and semicolons": "Estate, 2024\n" + CLEAN.replace(",", ";").replace(".", ","),
    "empty rows and columns": ",,,\n,Name,Piano,,Café set,Clock,\n\n,Ana,1200.5,,8,-2.25,\n,Zoë,25,,30,4,\n",
    "spaces": CLEAN.replace(",", " ,\xa0 "),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "blank corner": CLEAN.removeprefix("Name"),
    "title and blank corner": "Estate,,,\n" + CLEAN.removeprefix("Name"),
    "totals": "Name,Piano,Café set,Clock,Total\nAna,1200.5,8,-2.25,9\nZoë,25,30,4,59\nTotal,1,2,3,4\n",
    "footnote": CLEAN + "\nValued in May\n",
    "index": ",Name,Piano,Café set,Clock\n0,Ana,1200.5,8,-2.25\n1,Zoë,25,30,4\n",
    "asides": "Name,Student ID,Piano,Café set,Clock,Notes\nAna,7001,1200.5,8,-2.25,\nZoë,7002,25,30,4,late\n",
    "pasted twice": CLEAN.replace("Zoë", "Name,Piano,Café set,Clock\nZoë"),
    "long": "who,item,value\nAna,Piano,1200.5\nAna,Café set,8\nAna,Clock,-2.25\n"
    "Zoë,Piano,25\nZoë,Café set,30\nzoë,CLOCK,4",
}


@pytest.mark.parametrize("content", [CLEAN, *SAVED.values()], ids=["clean", *SAVED])
def test_however_it_was_saved(read, content):
    preferences = read(content)
    assert (preferences.agents, preferences.items) == (("Ana", "Zoë"), ("Piano", "Café set", "Clock"))
    assert preferences.values.tolist() == [[1200.5, 8, -2.25], [25, 30, 4]]
    assert (preferences.ordinal, preferences.listed) == (False, None)
    assert preferences.reading.startswith("Read table.csv as ")
    assert "values (higher is better)" in preferences.reading


@given(
    st.lists(st.lists(st.none() | st.floats(-1e300, 1e300), min_size=4, max_size=4), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
)
def test_values_are_exact_and_blanks_tie_below_them(read, rows, delimiter):
    lines = [["Name", *"abcd"]] + [
        [f"p{i}", *("" if v is None else repr(v) for v in row)] for i, row in enumerate(rows)
    ]
    text = "\n".join(map(delimiter.join, lines))
    preferences = read(text.replace(".", ",") if delimiter == ";" else text, numbers="values")
    for row, values in zip(rows, preferences.values.tolist(), strict=True):
        stated = [value for value in row if value is not None]
        blanks = {value for value, cell in zip(values, row, strict=True) if cell is None}
        assert [value for value, cell in zip(values, row, strict=True) if cell is not None] == stated
        assert len(blanks) <= 1
        assert all(blank < value for blank in blanks for value in stated)


@pytest.mark.parametrize(
    "rows",
    ["1,2,3,4/4,3,1,2", "1,2,2,4/1,1,3,4", "1,2,2,3/2,1,3,4", "1,2,,/,1,3,2", "1.5,1.5,3,4/1,2,3,4",
     "1,2,3,4/2,1,4,3/1,2,33,4", "1,,4,/,1,3,4", "1,3,3,4/4,1,3,3",
     "1,2,2,4/1,1,3,4/1,3,3,4/4,3,1,1/2,2,4,4/1,4,4,3"],
)  # fmt: skip
def test_what_may_be_ranks_is_never_taken_for_values(read, rows):
    text = "Name,a,b,c,d\n" + "".join(f"p{i},{row}\n" for i, row in enumerate(rows.split("/")))
    with pytest.raises(InputError, match=r"--ranks .* --values"):
        read(text)
    assert read(text, numbers="ranks").values[0].argmax() == 0
    assert read(text, numbers="values").values[0].argmax() != 0


@pytest.mark.parametrize(
    "rows",
    [
        "5,3,1,1/2,2,4,5",
        "0,0,0,0/0,0,0,0",
        "1,1,1,1/1,1,1,1",
        "3,2,1,0/0,1,2,3",
        "99,1,0,0",
        "2,2,4,4/3,3,3,4",
        "1,1,3,4/1,4,4,4/2,4,3,2",
    ],
)
def test_ordinary_values_need_no_flag(read, rows):
    rows = rows.split("/")
    preferences = read("Name,a,b,c,d\n" + "".join(f"p{i},{row}\n" for i, row in enumerate(rows)))
    assert preferences.values.tolist() == [list(map(float, row.split(","))) for row in rows]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Lots,101,105\nAna,3,7", {}, {"Ana": ["105", "101"]}),
        ("Heir / lot,30,10\nAna,3,7", {}, {"Ana": ["10", "30"]}),
        ("Estate,2024\nagent,1,2,3\nAna,5,7,0", {}, {"Ana": ["2", "1", "3"]}),
        ("x,a,b\na,3,7\nb,9,0", {}, {"a": ["b", "a"], "b": ["a", "b"]}),
        ("Name,first,second\nAna,3,7", {}, {"Ana": ["second", "first"]}),
        ("Name,Old bed [oak],Old bed [ash]\nAna,3,7", {}, {"Ana": ["Old bed [ash]", "Old bed [oak]"]}),
        ("Name,Rank [a],Rank [b]\nAna,2,1", {}, {"Ana": ["b", "a"]}),
        ("Name,1st choice,2nd choice\nAna,Like,Love", {}, {"Ana": ["Like", "Love"]}),
        ("agent,item,value\nAna,a,1\nAna,b,2", {}, {"Ana": ["b", "a"]}),
        (",2,1\nAna,3,7", {}, {"Ana": ["1", "2"]}),
        (",only\nAna,3\nBen,4", {}, {"Ana": ["only"], "Ben": ["only"]}),
        ("Name,Team,Notes,First pick\nAna,3,7,5", {}, {"Ana": ["Notes", "First pick", "Team"]}),
        ("Name,Chair [oak],Chair [ash]\nAna,3,7", {}, {"Ana": ["Chair [ash]", "Chair [oak]"]}),
        ("Name,a,b\nAna,,\nBen,3,3", {}, {"Ana": [], "Ben": ["a=b"]}),
        ("Name,a,b,c\nAna,,5,7\nBen,3", {}, {"Ana": ["c", "b"], "Ben": ["a"]}),
        ("Name,a,b,c\nAna,2nd,First choice,n/a", {}, {"Ana": ["b", "a"]}),
        ("Name,a,b,c\nAna,No,conflict,YES", {}, {"Ana": ["c", "a"]}),
        ("Name,a,b,c\nAna,meh,none,wow", {"labels": "wow,meh,none"}, {"Ana": ["c", "a", "b"]}),
        ("Name,a,b,c\nAna,99.0,5,7", {"blank": 99}, {"Ana": ["c", "b"]}),
        ("Name,a,b,c\nAna,1,0,2", {"numbers": "ranks", "blank": 0}, {"Ana": ["a", "c"]}),
        ("Name,a,b,c\nAna,4,5,7", {"columns": "A,4"}, {"Ana": ["c", "a"]}),
        ("a,b\n4,5", {"agent_column": "none"}, {"1": ["b", "a"]}),
        ("Ana,5,3\nBen,3,5", {"header_row": 0}, {"Ana": ["1", "2"], "Ben": ["2", "1"]}),
        ("Item,Ana,Ben\na,5,3\nb,4,6", {"transpose": True}, {"Ana": ["a", "b"], "Ben": ["b", "a"]}),
        ("Name;a;b\nAna;1.200;950", {"decimal": ","}, {"Ana": ["a", "b"]}),
        ("Name,стол,стул\nAna,3,7".encode("cp1251"), {"encoding": "cp1251"}, {"Ana": ["стул", "стол"]}),
        ("Ana,a,5\nAna,b,7\nBen,a,1", {}, {"Ana": ["b", "a"], "Ben": ["a"]}),
        ("Rank,Project,Student\n2,a,Ana\n1,b,Ana", {}, {"Ana": ["b", "a"]}),
        ("Reviewer,Paper,Title,Bid\nAna,10,x,yes\nAna,9,y,yes\nAna,8,z,conflict", {}, {"Ana": ["9=10"]}),
        ("x,y,z\n1,7,5\n1,8,6", {"layout": "long"}, {"1": ["8", "7"]}),
        ("Name,Choice 2,Choice 1\nAna,12,7\nBen,,12", {}, {"Ana": ["7", "12"], "Ben": ["12"]}),
        ("Name,Ranking\nAna,b > a\nBen,a", {}, {"Ana": ["b", "a"], "Ben": ["a"]}),
        ("2nd,Name,1st\na,Ana,b", {}, {"Ana": ["b", "a"]}),
        ("Nr,Name,a,b\n1,Ana,5,7", {}, {"Ana": ["b", "a"]}),
        ("Ana,a,b,c\nBen,b,a", {}, {"Ana": ["a", "b", "c"], "Ben": ["b", "a"]}),
        (
            "Name,Picks\nAna,a,b,c\nBen,b",
            {"layout": "choices", "header_row": 1},
            {"Ana": ["a", "b", "c"], "Ben": ["b"]},
        ),
    ],
)
def test_layouts(read, tiers, text, options, expected):
    assert tiers(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Name,a,b\n\nAna,5,x", {}, r"row 3, column 3 \('b'\): 'x' is not a number"),
        ("Name,a,b\nAna,5,nan", {}, "row 2, column 3 .* not a number"),
        ("Name,a,b\nAna,5,1e999", {}, "row 2, column 3 .* not a number"),
        ("Name,a,b\nAna,5,6\nBen,5", {}, "row 3, column 3 .* the row ends"),
        ("Name,a,b\nAna,5,\nValued in May", {}, "row 3, column 3 .* the row ends"),
        ("Name,a,b\nAna,5,6,5", {}, "row 2, column 4 has no item name"),
        ("Name,a,b\nAna,5,6\nAna,7,8", {}, "row 3, column 1 .* 'Ana' in row 2"),
        ("Name,a,b\nAna,5,6\n,7,8", {}, "row 3, column 1 .* no name"),
        ('Name,a,b\nAna,"5,6\nBen,7,8', {}, "row 2, column 2: a quote"),
        ("Item,Ana\na,5\nb,x", {"transpose": True}, "row 3, column 2"),
        ("Item,Ana,Ben\na,5,6", {}, "--transpose"),
        ("Name;a;b\nAna;1.200;950", {}, "row 2, column 2 .* --decimal"),
        ("Name;a;b\nAna;1,5;2.5", {}, "row 2, column 3 .* decimal mark"),
        ("Name,a,b\nAna,5,1_0", {}, "row 2, column 3 .* not a number"),
        ("Ana,3,5\nBen,5,3", {}, "--no-header or --header-row 1"),
        ("Ana,1,2,3\nBen,3,1,2", {"numbers": "ranks"}, "--no-header"),
        ("Ana,100,200\nBen,500,50", {}, "--no-header"),
        ("Player 1,1,2\nPlayer 2,5,3", {}, "--no-header"),
        ("agent,item,preference\nAna,a,1\nAna,b,2", {}, "--ranks"),
        ("a,b\n1.5,3\n2.5,5", {}, "column 'a' holds numbers .* --columns"),
        ("Ranks\nName,a,b\nAna,5,7", {}, "--ranks"),
        ("Name,a,b,c,d,e\nAna,1,2,3,0,0", {}, "--ranks"),
        ("Name,a,b\nAna,1,0", {"numbers": "ranks"}, "row 2, column 3 .* --blank"),
        ("Name,a,b\nAna,meh,wow", {}, "row 2, column 2 .* --labels"),
        ("Name,a,b\nAna,meh,wow", {"labels": "wow"}, "'meh' is not among"),
        ("Name,piano\nAna,5", {"columns": "pianno"}, "did you mean 'piano'"),
        ("Name,piano\nAna,5", {"columns": "2-9"}, "numbered 1 to 2"),
        ("agent,item,value\nAna,a,5\nAna,A,6", {}, "row 3, column 3 .* another answer .* row 2"),
        ("agent,item,priority\nAna,a,1\nAna,b,3", {}, "--ranks"),
        ("Name,стол,стул\nAna,3,7".encode("cp1251"), {}, "line 1 .* --encoding"),
        ("Name,묏괵륭\nAna,3".encode("cp949"), {}, "line 1 .* --encoding"),
        ("Name,é,è\nAna,3,7\n".encode() + b"B\xffn,3,7", {}, "line 3 .* --encoding"),
        ("Name,a\nAna,3", {"encoding": "klingon"}, "not a known text encoding"),
        ("Name,a", {}, "no agents"),
        ("Name\nAna", {}, "no items"),
        (" \n", {}, "empty"),
        (",,\n", {"delimiter": ","}, "empty"),
        ("a,Name,b\n5,Ana,3\n7,Ben,4", {}, "column 'a' holds numbers"),
        (bytes(range(128)), {}, "not a text file"),
    ],
)
def test_doubts_and_mistakes_are_placed(read, text, options, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read(text, **options)


def test_values_that_could_still_be_ranks_get_a_reminder(read):
    assert "--ranks" in read("Name,a,b,c,d\nAna,1,4,4,3").reading
    assert "--ranks" not in read(CLEAN).reading


NUMBERS = ["", "", "1", "2", "3", "0", "-1.5", "1,5", "-", "²"]
TITLES = ["Name", "Item", "Rank", "Total", "Timestamp", "Q [a]", "Q [b]", "1st choice", "[]"]
CELLS = st.sampled_from([*NUMBERS, *TITLES, "yes", "conflict", "Ana", "a", "A", "a;b;", "# x", '"'])
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "layout": st.sampled_from(["wide", "long", "choices"]),
        "numbers": st.sampled_from(["values", "ranks"]),
        "columns": st.sampled_from(["2-", "1,2,3", "Q", "*"]),
        "agent_column": st.sampled_from(["none", 2]),
        "header_row": st.integers(0, 2),
        "transpose": st.booleans(),
    },
)


@given(st.lists(st.lists(CELLS, max_size=5), max_size=5), OPTIONS)
def test_any_table_gives_a_draft_or_an_input_error(read, rows, options):
    try:
        preferences = read("\n".join(map("\t".join, rows)), **options)
    except InputError:
        return
    assert preferences.values.shape == (len(set(preferences.agents)), len(set(preferences.items)))
    assert abs(preferences.values).max() < 100
    assert "\n" not in preferences.reading


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than 256 MB"):
        read_preferences(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="6,000 agents x 6,000 items are more than the limit"):
        read("agent,item,value\n" + "".join(f"p{i},x{i},1\n" for i in range(6000)))
    with pytest.raises(InputError, match="more than 5,000,000 rows"):
        read("a\n" * 5_000_001)
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="more than 100 cells"):
        read("x," * 20 + "\nAna" * 20)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_path_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_preferences(tmp_path / name)


def test_every_keyword_has_a_flag(write, tiers):
    parser = argparse.ArgumentParser()
    reading.add_arguments(parser)
    assert {*vars(parser.parse_args([])), "path"} == set(inspect.signature(read_preferences).parameters)
    args = parser.parse_args(
        ["--no-header", "--ranks", "--columns", "3-", "--blank", "9", "--unlisted", "forbidden"]
    )
    preferences = reading.read(write("Ana,x,2,1,9"), args)
    assert (tiers(preferences), preferences.rules.forbidden) == ({"Ana": ["2", "1"]}, {"Ana": ["3"]})
