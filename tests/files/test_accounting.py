"""Every row and column is an agent, an item, an answer or a rule, or is named as left out."""

import random

import pytest

from fairdraft.model.errors import InputError

SHEET = [["Sofa", "Lamp", "Rug"], [10, 60, 30], [50, 10, 40], [20, 25, 55]]
HEIRS = ("Uma", "Vic", "Wen")


def sheet(extra, *, across, position):
    """The same three heirs, with one more line among them."""
    rows = [[name, *row] for name, row in zip(("Item" if across else "Heir", *HEIRS), SHEET, strict=True)]
    rows.insert(position, extra)
    return "\n".join("\t".join(map(str, row)) for row in (zip(*rows, strict=True) if across else rows))


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("position", [1, 4])
@pytest.mark.parametrize(
    "extra",
    [
        ["Appraised value", 90, 4, 30], ["Est. value ($)", 90, 4, 30], ["Sale Price", 90, 4, 30],
        ["Room", "Hall", "Den", "Den"], ["Room", 101, 102, 102], ["Qty", 1, 2, 1], ["Count", 3, 3, 3],
        ["Number of bids", 3, 3, 3], ["Min students", 1, 1, 1], ["Total points", 80, 95, 125],
        ["Schätzwert", 900, 140, 300], ["Gesamt", 80, 95, 125], ["Zimmer", "Flur", "Bad", "Flur"],
        ["Price", 90, 4, 30],
    ],
    ids=lambda extra: extra[0],
)  # fmt: skip
def test_a_figure_never_becomes_a_person(read, extra, across, position):
    text, name = sheet(extra, across=across, position=position), extra[0]
    try:
        said, agents = (found := read(text, transpose=across)).reading, found.agents
    except InputError as error:
        said, agents = str(error), HEIRS
        assert f"--drop {name!r}" in said
    assert name in said
    assert agents == HEIRS
    dropped = read(text, transpose=across, drop=name)
    assert (dropped.agents, dropped.values.tolist(), dropped.warnings) == (HEIRS, SHEET[1:], ())


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(
    "name", ["Max", "Min", "Vic Price", "Total Recall", "Count Basie", "Room 7b", "Ann Worth"]
)
def test_a_person_with_such_a_name_needs_no_flag(read, name, across):
    assert name in read(sheet([name, 35, 45, 20], across=across, position=1), transpose=across).agents


def test_keep(read):
    text = sheet(["Price", 35, 45, 20], across=False, position=1).replace("Vic", "Room")
    assert read(text, keep="price,room").agents == ("Price", "Uma", "Room", "Wen")
    assert read("Name,Age,Youth\nUma,30,20", keep="Age").items == ("Age", "Youth")
    with pytest.raises(InputError, match=r"--keep 'Rom' fits no agent or item"):
        read(text, keep=["Price", "Rom"])


def test_agents_who_share_a_word(read):
    text = "Item,Appraisal,Uma's value,Vic's value\nSofa,90,100,50\nLamp,40,60,15"
    assert read(text, transpose=True).agents == ("Uma's value", "Vic's value")


def test_an_inventory(read):
    text = (
        "Lot #,Item,Room,Description,Value,Uma,Vic,Total\n1,Sofa,Hall,Old,900,10,50,60\n"
        "2,Lamp,Hall,,40,60,15,75\n,Total,,,940,70,65,135"
    )
    with pytest.raises(InputError, match="--transpose"):
        read(text)
    found = read(text, transpose=True)
    assert (found.agents, found.items, found.values.tolist()) == (
        ("Uma", "Vic"),
        ("Sofa", "Lamp"),
        [[10, 60], [50, 15]],
    )
    assert all(name in found.reading for name in ("Lot #", "Room", "Description", "Value", "Total"))


@pytest.mark.parametrize(
    "text",
    [
        "Item,Value,Uma,Vic\nSofa,900,10,50\nLamp,40,60,10",
        "Furniture,Price,Uma,Vic\nSofa,9,10,50\nLamp,4,60,10",
    ],
)
def test_items_down_need_transposing(read, text):
    with pytest.raises(InputError, match="--transpose"):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Student,a,b\nUma,1,2\nSeats available,2,\nVic,2,1", {}),
        ("Capacity,2,\nStudent,a,b\nUma,1,2\nVic,2,1", {}),
        ("Student,a,b\nMin,1,1\nMax,2,\nUma,1,2\nVic,2,1", {}),
        ("Project,Supervisor,Max students,Uma,Vic\na,Reed,2,1,2\nb,Reed,,2,1", {"transpose": True}),
    ],
)
def test_capacities_are_copies(read, tiers, text, options):
    found = read(text, numbers="ranks", **options)
    assert (tiers(found), found.rules.copies) == ({"Uma": ["a", "b"], "Vic": ["b", "a"]}, {"a": 2})


def test_figures_about_agents_are_not_items(read):
    found = read("Room,Name,Age,Max items,Vector spaces,Channel capacity\nA,Uma,12,1,10,30\nB,Vic,13,,20,5")
    assert (found.agents, found.items) == (("Uma", "Vic"), ("Vector spaces", "Channel capacity"))
    assert found.rules.max_items == {"Uma": 1}
    assert "'Age' is left out" in found.warnings[0]


def test_columns_of_text_are_named_all_at_once(read):
    text = "Name,House,a,b,Why\nUma,Red,10,30,fun\nVic,Blue,20,5,"
    with pytest.raises(InputError, match=r"row 2, column 2 .* --drop 'House' --drop 'Why'"):
        read(text)
    assert read(text, drop=["House", "Why"]).items == ("a", "b")


@pytest.mark.parametrize(
    "text",
    [
        "a,b,c\n1,2,3\n2,1,3\n3,1,2",
        "a,b\n5000,30\n4500,80",
        "a,b\nyes,no\nno,yes",
        "Count,1st,2nd\n12,a,b\n7,b,a",
    ],
)
def test_a_first_column_of_answers_or_counts_names_nobody(read, text):
    with pytest.raises(InputError, match="--agent-column none"):
        read(text)


@pytest.mark.parametrize(
    "text", ["Matrikel,a,b\n190231,10,5\n180022,3,8", "Wer,1st,2nd\n190231,a,b\n180022,b,a"]
)
def test_a_first_column_of_registration_numbers(read, text):
    assert read(text).agents == ("190231", "180022")


@pytest.mark.parametrize(
    "rows",
    [
        "1,1,2,2,3,3/3,2,1,1,1,2",
        "1,,4,4,,/,1,,1,5,",
        "1,2,0,0,0,0/0,1,0,2,0,0",
        "2,3,,,,/3,,1,,,",
        "1,4,4,6,2,2/3,1,1,3,6,6",
    ],
)
def test_sparse_or_tied_ranks_are_not_values(read, rows):
    with pytest.raises(InputError, match="--ranks"):
        read("Name,a,b,c,d,e,f\n" + "".join(f"p{i},{row}\n" for i, row in enumerate(rows.split("/"))))


def test_random_short_lists_with_ties_always_stop_and_long_ratings_never_do(read):
    draw = random.Random(0)

    def table(rows):
        lines = [["Name", *(f"x{j}" for j in range(len(rows[0])))]] + [
            [f"p{i}", *row] for i, row in enumerate(rows)
        ]
        return "\n".join(",".join(map(str, line)) for line in lines)

    for _ in range(40):
        items, agents = draw.randint(5, 20), draw.randint(2, 12)
        lists = [[1, 2, *draw.choices([1, 2, 3, 4], k=2), *[""] * (items - 4)] for _ in range(agents)]
        with pytest.raises(InputError, match="--ranks"):
            read(table([draw.sample(row, items) for row in lists]))
        assert not read(table([draw.choices(range(1, 6), k=items + 10) for _ in range(agents)])).ordinal


@pytest.mark.parametrize(
    "text",
    [
        "Name,Choices\nAna,a,b,c,d\nBen,b,a",
        "Student,Preferences,,,\nAna,a,b,c,d\nBen,b,a,,",
        "Projects 2026\nAna,a,b,c,d\nBen,b,a,,",
        "Heir\nAna,a,b,c,d\nBen,b,a",
        "Name,Wunsch 1,Wunsch 2,Wunsch 3,Wunsch 4,Freund 1\nAna,a,b,c,d,Ben\nBen,b,a,,,Ana",
        "Name,Pick your first topic,And a second,A third,A fourth\nAna,a,b,c,d\nBen,b,a,,",
        "name,rank,0,1,2,3\nAna,7,a,b,c,d\nBen,3,b,a,,",
    ],
)
def test_no_header_or_agent_is_lost_above_choices(read, tiers, text):
    assert tiers(read(text)) == {"Ana": ["a", "b", "c", "d"], "Ben": ["b", "a"]}


def test_a_short_first_list_is_no_title(read):
    assert read("Ana,a\nBen,b,a,c,d\nCleo,a,b,c,d").agents == ("Ana", "Ben", "Cleo")


@pytest.mark.parametrize(
    "header",
    [
        "Favourite,Second favourite,Third favourite",
        "Top pick,Runner-up,Third pick",
        "1st choice,2nd choice,Backup",
    ],
)
def test_a_choice_under_an_odd_header_is_not_lost(read, tiers, header):
    text = f"Name,{header}\nAna,a,b,c\nBen,c,b,a"
    with pytest.raises(InputError, match="--columns 2-4"):
        read(text)
    assert tiers(read(text, columns="2-4"))["Ana"] == ["a", "b", "c"]


@pytest.mark.parametrize(
    "text",
    [
        "Shifts\n\n,March,,\n,Mon,,Tue\n,9h,14h,9h\nUma,OK,,(OK)\nCount,1:0,0:0,0:1",
        ",Mon,Mon,Tue,\n,9h,14h,9h,\nUma,Yes,,Ifneedbe,",
    ],
)
def test_polls_with_days_over_times(read, tiers, text):
    assert tiers(read(text)) == {"Uma": ["Mon 9h", "Tue 9h"]}


def test_dropping_agents_and_items_by_name(read, tiers):
    assert tiers(read("Name,1st,2nd\nAna,a,b\nBen,b,c\nCy,c,a", drop="ben,a")) == {"Ana": ["b"], "Cy": ["c"]}
    assert tiers(read("# NUMBER ALTERNATIVES: 3\n1: 3,1,2", "x.soc", drop="3")) == {"1": ["1", "2"]}
    assert read('Name,"Rug, red",b\nAna,5,7', drop="Rug, red").items == ("b",)
    with pytest.raises(InputError, match="did you mean 'Piano'"):
        read("Name,Piano,b\nAna,5,7", drop="Pianno")


def test_a_formula_error_is_no_item(read):
    with pytest.raises(InputError, match=r"row 2, column 3 .* --drop '#N/A'"):
        read("Name,1st,2nd\nAna,a,#N/A")


def test_what_pandas_saves(read, tiers):
    assert tiers(read(",Name,Choice 1,Choice 2\n0,Ana,7,12.0\n1,Ben,12,")) == {
        "Ana": ["7", "12"],
        "Ben": ["12"],
    }
    found = read(",Name,a,b\n0,Capacity,2,1\n1,Ana,30,8")
    assert (found.agents, found.rules.copies) == (("Ana",), {"a": 2, "b": 1})


def test_a_markdown_fence_is_no_row(read):
    assert read("```csv\nItem,Ana\na,5\nb,7\n```\n", transpose=True).items == ("a", "b")


def test_a_course_and_a_score_do_not_make_the_long_form(read, tiers):
    assert tiers(read("Name,Course,Rating,1st,2nd\nUma,CS1,4,a,b\nVic,CS1,5,b,a"))["Vic"] == ["b", "a"]
    with pytest.raises(InputError, match="--drop 'Topic'"):
        read("Name,Score,Topic,a,b\nUma,70,AI,10,40\nVic,60,HCI,30,5")


def test_a_row_unlike_the_rankings_round_it(read):
    text = "Student,a,b,c\nPlätze,2,1,1\nUma,1,2,3\nVic,2,1,3"
    assert "--drop 'Plätze'" in read(text, numbers="ranks").warnings[0]
    with pytest.raises(InputError, match="--drop 'Max'"):
        read(text.replace("Plätze", "Max"), numbers="ranks")


def test_a_note_beside_a_row_of_details_is_no_item(read):
    assert read("Name,a,b\nRoom,Hall,Den,upstairs\nUma,5,7").items == ("a", "b")


@pytest.mark.parametrize("gap", ["-", "conflict"])
def test_a_first_agent_with_a_gap_is_no_header(read, gap):
    text = f"Ann,50,{gap},20\nBob,10,20,70"
    with pytest.raises(InputError, match="--no-header"):
        read(text)
    assert read(text, header_row=0).agents == ("Ann", "Bob")


def test_items_down_under_unknown_headers(read):
    text = "Objet;Pièce;Anne;Luc\nBureau;Salon;50;10\nVase;Cuisine;30;20"
    with pytest.raises(InputError, match="--transpose"):
        read(text)
    assert read(text, transpose=True).agents == ("Anne", "Luc")


def test_a_class_is_no_choice(read, tiers):
    text = "Name;Klasse;Erstwunsch;Zweitwunsch\nAna;7a;x;y\nBen;7b;y;z\nCy;7a;z;x"
    with pytest.raises(InputError, match="--columns 3-4 if it holds no choices"):
        read(text, layout="choices")
    assert tiers(read(text, layout="choices", columns="3-4"))["Ana"] == ["x", "y"]


def test_reasons_beside_choices(read, tiers):
    text = "Name,1st choice,Why your 1st choice?,2nd choice,Why your 2nd choice?\nAna,a,Fun,b,So\nBen,c,Hm,a,"
    assert tiers(read(text)) == {"Ana": ["a", "b"], "Ben": ["c", "a"]}
