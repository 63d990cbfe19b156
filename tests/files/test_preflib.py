import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairdraft.model.errors import InputError

HEADER = "# NUMBER ALTERNATIVES: 3\n" + "".join(f"# ALTERNATIVE NAME {i}: {'_abc'[i]}\n" for i in (1, 2, 3))
BIDS = HEADER + "# CATEGORY NAME 1: yes\n# CATEGORY NAME 2: no\n# CATEGORY NAME 3: Conflict\n"


def test_counts_ties_and_omissions(read, tiers):
    preferences = read(HEADER + "2: 3, { 2, 1 }\n0: 1,2,3\n1:{2}\n1:{2},\n", "p.toi")
    assert tiers(preferences) == {"1": ["c", "a=b"], "2": ["c", "a=b"], "3": ["b"], "4": ["b"]}
    assert preferences.ordinal
    a, b, c = preferences.values[2]
    assert a == c < b
    assert preferences.rules.forbidden == {}


def test_unlisted_items_can_be_forbidden(read):
    assert read(HEADER + "1: 2\n1: 1,2,3", "p.soi", unlisted="forbidden").rules.forbidden == {"1": ["a", "c"]}


def test_a_conflict_is_forbidden(read, tiers):
    preferences = read(BIDS + "1: {},{1,3},2\n1: 3,{},{}\n", "p.cat")
    assert preferences.rules.forbidden == {"1": ["b"]}
    assert tiers(preferences) == {"1": ["a=c"], "2": ["c"]}


def test_repeated_names_are_numbered(read):
    preferences = read("4\n0,a \n1,a\n2,a (2)\n3,x, y\n1,1,1\n1,3,1,\n", "p.soi")
    assert preferences.items == ("a", "a (3)", "a (2)", "x, y")
    assert "'a (3)'" in preferences.reading


def test_recognised_under_any_name(read, tiers):
    assert tiers(read("# NUMBER ALTERNATIVES: 2\n1: 2,1", "download.txt")) == {"1": ["2", "1"]}


@given(st.lists(st.lists(st.integers(0, 4), min_size=3, max_size=3), min_size=1, max_size=5), st.booleans())
def test_any_weak_order_is_read_back(read, levels, older):
    groups = [[[str(j + 1) for j in range(3) if row[j] == level] for level in (4, 3, 2, 1)] for row in levels]
    orders = [",".join("{" + ",".join(group) + "}" for group in row if group) for row in groups]
    header = f"3\n1,a\n2,b\n3,c\n{len(orders)},{len(orders)},{len(orders)}\n" if older else HEADER
    preferences = read(header + "".join(f"1{',' if older else ':'}{order}\n" for order in orders), "p.toi")
    for given_row, row in zip(levels, preferences.values, strict=True):
        assert [x < y for x in row for y in row] == [x < y for x in given_row for y in given_row]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1: 1,4", "line 5: item 4 is not in the header"),
        (HEADER + "\n1: 1,{2,1}", "line 6: item 1 appears twice"),
        (HEADER + "1: 1,{2,3", "line 5: expected an item number or a group"),
        (HEADER + "1: 1,,2", "line 5: expected an item number or a group"),
        (HEADER + "-1: 1", "line 5: expected a count"),
        (HEADER + "1,2,3", "line 5: expected 'count: order'"),
        (HEADER + "# NUMBER VOTERS: 3\n2: 1", "counts 3 voters, but the lines add up to 2"),
        (HEADER, "no agents"),
        (BIDS + "1: 1,2", "line 8: the header names 3 categories"),
        ("# DATA TYPE: wmd\n" + HEADER, "holds no rankings"),
        ("# TITLE: x\n1: 1", "NUMBER ALTERNATIVES"),
        ("2\n1,a\n2,b\n", "line 4: expected 'voters,sum,unique'"),
    ],
)
def test_mistakes_are_placed(read, text, message):
    with pytest.raises(InputError, match=f"p.soi: .*{message}"):
        read(text, "p.soi")


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "# NUMBER VOTERS: 1000000000\n1: 1",
        HEADER + "1000000000: 1",
        "# NUMBER ALTERNATIVES: 1000000000\n1: 1",
        "# NUMBER ALTERNATIVES: 1000000\n1000000: 1",
        "1000000000\n1,a\n",
        "1\n1,a\n1000000000,1000000000,1\n1000000000,1",
    ],
)
def test_a_huge_claim_is_refused_before_memory_is_taken(read, text):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            read(text, "p.soi")
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_an_option_for_tables_is_not_ignored(read):
    with pytest.raises(InputError, match="--values is for tables"):
        read(HEADER + "1: 1", "p.soi", numbers="values")
