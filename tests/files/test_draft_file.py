from pathlib import Path

import pytest

from fairdraft.files import AgentEntry, ItemEntry, read_draft, read_preferences, read_rules
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Category, Rules, agree

EXAMPLES = Path(__file__).parents[2] / "examples"
SHORT = 'agents = ["Ana", "Ben"]\nitems = ["piano", "clock", "ring"]\n'


def test_shortest_form(write):
    draft = read_draft(write(SHORT, "d.toml"))
    assert (draft.agents, draft.items) == (("Ana", "Ben"), ("piano", "clock", "ring"))
    assert (draft.rules, draft.seed, draft.title, draft.notes) == (Rules(), 0, "", ())
    assert draft.about_agents["Ben"] == AgentEntry(name="Ben")


def test_the_two_examples_describe_one_estate():
    draft, table = read_draft(EXAMPLES / "estate.toml"), read_preferences(EXAMPLES / "estate.csv")
    assert (draft.agents, draft.items) == (table.agents, table.items)


def test_entries_refine_the_rules_at_the_top(write):
    picture = write(b"", "photos/ring.png")
    text = """
        seed = 7
        lottery = true
        max_items = 2
        copies = 2
        conflicts = [["Piano", "101"]]
        forbidden = {ana = ["piano"]}
        categories = {Jewels = 1, large = {limit = 1, items = ["piano", 101]}}
        agents = [
            {name = "Ana", weight = 2, max_items = 1, forbidden = ["ring"], ranking = [101]},
            {name = "Ben", model = "small", persona = "Likes music."},
            "Cleo",
        ]
        items = ["piano", 101, {name = "ring", copies = 1, category = "jewels", picture = "photos/ring.png"}]
    """
    draft = read_draft(write(text, "d.toml"))
    terms = agree(draft.agents, draft.items, draft.rules)
    assert (terms.caps, terms.copies, terms.weights) == ([1, 2, 2], [2, 2, 1], [2, 1, 1])
    assert terms.forbidden == {0: [0, 2]}
    assert [(one.items, one.most) for one in terms.quotas] == [([0, 1], 1), ([2], 1), ([0, 1], 1)]
    assert (draft.seed, draft.rules.lottery) == (7, True)
    assert [(a.ranking, a.model) for a in draft.about_agents.values()] == [
        (("101",), None),
        (None, "small"),
        (None, None),
    ]
    assert draft.about_items["ring"].picture == picture.resolve()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHORT + 'ordr = "snake"', "unknown key 'ordr'; did you mean 'order'"),
        (SHORT + 'order = "zigzag"', "order must be"),
        (SHORT + 'order = ["Ana"]', "never gives 'Ben' a turn"),
        (SHORT + 'order = "snake"\nweights = {Ana = 2}', "both set the order"),
        (SHORT + 'forbidden = {Ana = ["pianno"]}', "forbidden for 'Ana': 'pianno' is not .* mean 'piano'"),
        (SHORT + 'conflicts = ["piano", "clock"]', "must be a list"),
        (SHORT + "weights = {Ana = 1, ana = 2}", "names 'Ana' twice"),
        (SHORT + "categories = {art = 1}", "category 'art': no item is in it"),
        (SHORT + "copies = true", "copies must be a whole number"),
        (SHORT + "seed = 1.5", "seed must be a whole number"),
        (SHORT + "title = 3", "title must be text"),
        ('items = ["a"]', "agents is missing"),
        ('agents = []\nitems = ["a"]', "no agents"),
        ('agents = "Ana"\nitems = ["a"]', "agents must be a list"),
        ('agents = ["Ana", "Ana "]\nitems = []', "agent 2 .* duplicate name: agent 1"),
        ('agents = ["Ana\\nBen"]\nitems = []', "control character"),
        ('agents = [{persona = "x"}]\nitems = []', "agent 1: name is missing"),
        ('agents = [{name = "A", wieght = 2}]\nitems = []', r"agent 1 \('A'\): .* mean 'weight'"),
        ('agents = [{name = "A", ranking = ["a", "A"]}]\nitems = ["a"]', "names 'a' twice"),
        ('agents = [{name = "A", ranking = [], model = "m"}]\nitems = []', "keep one"),
        ('weights = {A = 3}\nagents = [{name = "A", weight = 2}]\nitems = []', "the entry has 2"),
        ('agents = ["A"]\n[[items]]\nname = "a"\norder = "snake"', "move it above"),
        ('agents = ["A"]\nitems = "absent.csv"', "absent.csv: cannot be read"),
        ("agents = [\u201cA\u201d]", "line 1.* straight quotes"),
        pytest.param("agents = " + "[" * 5000, "nested too deeply", id="nested"),
    ],
)
def test_mistakes_are_named(write, text, message):
    with pytest.raises(InputError, match=f"d.toml: .*{message}"):
        read_draft(write(text, "d.toml"))


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        ("../private.png", "outside"),
        ("link.png", "outside"),
        ("d.toml", "must end in"),
        ("absent.png", "no such file"),
        ("a\\u0000.png", "picture"),
    ],
)
def test_a_picture_is_an_image_inside_the_folder(write, picture, message):
    path = write(f'agents = ["A"]\nitems = [{{name = "a", picture = "{picture}"}}]', "draft/d.toml")
    (path.parent / "link.png").symlink_to(write(b"", "private.png"))
    with pytest.raises(InputError, match=message):
        read_draft(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_items_from_a_table(write, encoding):
    table = "Our things\r\n\r\n;Name;Room;Copies; Description\r\n;Café set;hall;2;Six, blue\r\n;Rug\r\n;Total"
    write(table.encode(encoding), "things.csv")
    draft = read_draft(write('agents = ["A", "B"]\nitems = "things.csv"', "d.toml"))
    assert list(draft.about_items.values()) == [
        ItemEntry(name="Café set", description="Six, blue", copies=2),
        ItemEntry(name="Rug"),
    ]
    assert draft.rules.copies == {"Café set": 2, "Rug": 1}
    assert bool(draft.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,descripton\na,b", "row 1, column 2: .* mean 'description'"),
        ("name,copies\na,two", "row 2 .* copies must be a whole number"),
        ("name\na\n\na", "row 4 .* row 2 has it too"),
        ("name,description\na,old, worn", "row 2: a cell has no header"),
        ("thing\na", "column called 'name'"),
    ],
)
def test_mistakes_in_a_table_of_items(write, table, message):
    write(table, "things.csv")
    with pytest.raises(InputError, match=f"d.toml: things.csv: .*{message}"):
        read_draft(write('agents = ["A"]\nitems = "things.csv"', "d.toml"))


def test_a_rules_file_lies_over_the_rules_of_the_preferences(read, write):
    preferences = read(
        """{"valuations": {"A": {"x": 1, "y": 2, "z": 3}, "B": {"x": 1}}, "agent_capacities": 2,
        "item_capacities": 2, "agent_conflicts": {"A": ["x"]}, "item_conflicts": {"x": ["y"]}}""",
        "i.json",
    )
    text = """
        order = "snake"
        max_items = {B = 1}
        forbidden = {A = ["y"]}
        conflicts = [["y", "z"]]
        categories.all = {limit = 2, items = ["x", "y", "z"]}
    """
    applied = read_rules(write(text, "r.toml"), preferences)
    assert applied.seed is None
    assert applied.rules == Rules(
        order="snake",
        max_items={"A": 2, "B": 1},
        copies=2,
        forbidden={"A": ["x", "y"]},
        conflicts=(["x", "y"], ["y", "z"]),
        categories={"all": Category(["x", "y", "z"], 2)},
    )
    assert read_rules(write("seed = 4", "r.toml"), preferences).seed == 4
    with pytest.raises(InputError, match=r"r\.toml: weights: 'C' is not one of the agents"):
        read_rules(write("weights = {C = 2}", "r.toml"), preferences)
