import json

import pytest

from fairdraft import Category
from fairdraft.model.errors import InputError

CHOICES = 'Student,1st,2nd\nUma,robots,"Maps, old"\nVic,Robots,'
ITEMS = ("Poems", "Robots", "Maps, old")


@pytest.mark.parametrize(
    "content",
    [
        "Poems\nRobots\nMaps, old\n",
        'Project\r\nPoems\r\n\r\n Robots \r\n"Maps, old"\r\n'.encode("utf-16"),
        "Projects for 2026\nID;Title;Room\n1;Poems;A\n2;Robots;B\n3;Maps, old;B",
    ],
)
def test_the_list_gives_the_items_their_order_and_spelling(read, write, tiers, content):
    found = read(CHOICES, items=write(content, "items.txt"))
    assert found.items == ITEMS
    assert tiers(found) == {"Uma": ["Robots", "Maps, old"], "Vic": ["Robots"]}
    assert found.values[0, 0] < found.values[0, 2]


@pytest.mark.parametrize("header", ["", "item;copies\n", "code;Capacity\n", "Name;Max students\n"])
def test_copies(read, write, header):
    found = read(CHOICES, items=write(header + "Poems;2\nRobots;0\nMaps, old;1", "items.csv"))
    assert found.rules.copies == dict(zip(ITEMS, (2, 0, 1), strict=True))


def test_an_unchosen_item_can_be_forbidden(read, write):
    items = write("a\nb\nc", "items.txt")
    assert read("Name,1st,Conflict\nUma,a,c", items=items).rules.forbidden == {"Uma": ["c"]}
    assert read("Name,1st\nUma,a", items=items, unlisted="forbidden").rules.forbidden == {"Uma": ["b", "c"]}


def test_rules_that_came_with_the_preferences_stay(read, write):
    instance = {"valuations": {"u": {"a": 1, "b": 2}}, "item_capacities": 2, "item_conflicts": {"a": ["b"]}}
    rules = read(json.dumps(instance), "x.json", items=write("item,copies\nA,3\nB,", "items.csv")).rules
    assert (rules.copies, rules.conflicts) == ({"A": 3, "B": 2}, [["A", "B"]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Robots\nMaps, old\nrobots", r"items.csv: row 3, column 1: 'robots' is also in row 1"),
        ("item;copies\nRobots;1.5", r"items.csv: row 2, column 2 .* not a whole number"),
        ("Robots;Reed;2\nPoems;Li;1", "items.csv: a table of items needs a header"),
        ("item;seats;places\nRobots;1;2", "items.csv: .* are all limits"),
        (
            "item;supervisor;cap\nRobots;Reed;1\nPoems;reed;2",
            r"row 3, column 3 .* 'Reed' already has the cap 1",
        ),
        ("Robots\nMaps, olde", r"table.csv: row 2, column 3 .* did you mean 'Maps, olde'"),
        ("", "items.csv: the file is empty"),
    ],
)
def test_mistakes_are_placed(read, write, content, message):
    with pytest.raises(InputError, match=message):
        read(CHOICES, items=write(content, "items.csv"))


@pytest.mark.parametrize(
    "files",
    [
        ["item,copies,supervisor,cap\na,2,Reed,2\nb,1,reed,\nc,1,Li,1"],
        ["Supervisor Name,Supervisor capacity,ID,Project,Capacity\nReed,2,1,a,2\nReed,2,2,b,1\nLi,1,3,c,1"],
        ["code,capacity,lab,lab_max\na,2,Reed,2\nb,1,Reed,2\nc,1,Li,1"],
        ["Project,Places,Advisor,Places\na,2,Reed,2\nb,1,Reed,2\nc,1,Li,1"],
        ["code,capacity,supervisor\na,2,Reed\nb,1,Reed\nc,1,Li", "name,capacity\nReed,2\nLi,1\nStone,4"],
    ],
)
def test_caps_that_a_supervisors_items_share(read, write, files):
    found = read("Name,1st,2nd\nUma,a,b", items=[write(text, f"{n}.csv") for n, text in enumerate(files)])
    assert found.rules.copies == {"a": 2, "b": 1, "c": 1}
    assert found.rules.shared == {"Reed": Category(["a", "b"], 2), "Li": Category(["c"], 1)}
    assert found.warnings == ()


def test_supervisors_without_caps_are_pointed_out(read, write):
    found = read("Name,1st\nUma,a", items=write("item,capacity,supervisor\na,2,Reed", "items.csv"))
    assert "no cap is given for 'Reed'" in found.warnings[0]
