"""Figures are found by how they differ from the answers, whatever they are called."""

import random

import pytest

from fairdraft.model.errors import InputError

POINTS = ["Ann,50,30,15,5", "Bob,10,20,65,5", "Cy,5,15,30,50"]
RANKS = ["Ann,1,2,3,4", "Bob,2,1,4,3", "Cy,4,3,1,2", "Dee,1,3,2,4"]
TIED = ["Ann,1,1,3,4", "Bob,2,1,2,3", "Cy,4,3,1,2"]
HEADER = "Name,a,b,c,d"


def table(rows, *, across=False):
    cells = [row.split(",") for row in rows]
    return "\n".join(map(",".join, zip(*cells, strict=True) if across else cells))


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize(
    ("rows", "figure", "options"),
    [
        (POINTS, "Kiste,1,1,2,3", {"transpose": True}),
        (POINTS, "估价,3000,400,1500,90", {}),
        (["Ann,9,7,4,2", "Bob,3,5,8,2"], "Wert,1200,15,20,10", {"transpose": True}),
        (["Ann,9,7,4,2", "Bob,3,5,8,2"], "How many,1,6,1,2", {"transpose": True}),
        (["Ann,1st,2nd,3rd,4th", "Bob,3rd,2nd,1st,4th"], "Wert,120,15,20,10", {"transpose": True}),
        (RANKS, "Plätze,2,1,1,2", {"numbers": "ranks"}),
        (TIED, "Cupos,2,3,2,2", {"numbers": "ranks"}),
        (["Ann,1,2,,", "Bob,,1,,2"], "Places libres,2,1,3,1", {"numbers": "ranks"}),
    ],
)
def test_a_row_that_is_no_agent(read, rows, figure, options, last):
    lines, name = [*rows, figure] if last else [figure, *rows], figure.split(",")[0]
    text = table([HEADER, *lines], across=options.get("transpose"))
    with pytest.raises(InputError, match=f"--drop '{name}' .* --keep '{name}'"):
        read(text, **options)
    assert read(text, drop=name, **options).agents == tuple(row.split(",")[0] for row in rows)
    assert name in read(text, keep=name, **options).agents


@pytest.mark.parametrize(
    ("rows", "figures", "options"),
    [
        (RANKS, [9, 10, 9, 11], {}),
        (RANKS, [2, 1, 2, 1], {"numbers": "ranks"}),
        (POINTS, [100, 100, 100], {}),
        (POINTS, [34, 41, 29], {}),
    ],
)
def test_a_column_that_is_no_item(read, rows, figures, options):
    text = table([f"{HEADER},X", *(f"{row},{figure}" for row, figure in zip(rows, figures, strict=True))])
    with pytest.raises(InputError, match=r"--drop 'X' .* --keep 'X'"):
        read(text, **options)
    assert read(text, drop="X", numbers="values").items == ("a", "b", "c", "d")
    assert "X" in read(text, keep="X", numbers="values").items


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (["Dee,5000,3000,1500,500", *POINTS], {}),
        (["Dee smith,40,30,20,10", *POINTS], {}),
        (["The twins,40,30,20,10", *POINTS], {"transpose": True}),
        ([*RANKS, "Eve,1,2,2,4"], {"numbers": "ranks"}),
        (["Ann,1,2,99,99", "Bob,99,1,99,99", "Cy,2,99,99,1"], {"numbers": "ranks"}),
    ],
)
def test_an_unusual_agent_needs_no_flag(read, rows, options):
    text = table([HEADER, *rows], across=options.get("transpose"))
    assert len(read(text, **options).agents) == len(rows)


def test_prices_between_the_heirs(read):
    with pytest.raises(InputError, match="--drop 'Insured'"):
        read("Item,Ann,Insured,Bob\na,9,1500,2\nb,5,200,4\nc,1,700,8", transpose=True)


@pytest.mark.parametrize("across", [False, True])
def test_ordinary_tables_need_no_flag(read, across):
    draw = random.Random(0)
    for _ in range(60):
        names = draw.sample(["Ann", "Bob Ray", "Cy", "Oz van Dam", "Eve", "Li Na"], draw.randint(2, 6))
        rows = [",".join([name, *map(str, draw.choices(range(10, 100), k=4))]) for name in names]
        assert read(table([HEADER, *rows], across=across), transpose=across).agents == tuple(names)


def test_a_row_typed_under_a_forms_answers(read):
    found = read(
        "Timestamp,Name,Rank [a],Rank [b]\n9/1/2026 9:00,Uma,1,2\n9/1/2026 9:01,Room,2,1\n,Capacity,2,1"
    )
    assert (found.agents, found.rules.copies) == (("Uma", "Room"), {"a": 2, "b": 1})


@pytest.mark.parametrize("rest", [0, -1, 99])
def test_a_number_for_not_ranked(read, tiers, rest):
    text = table([HEADER, "Ann,1,_,2,_", "Bob,2,1,_,3"]).replace("_", str(rest))
    with pytest.raises(InputError, match=f"--ranks --blank {rest} "):
        read(text)
    assert tiers(read(text, numbers="ranks", blank=rest)) == {"Ann": ["a", "c"], "Bob": ["b", "a", "d"]}
