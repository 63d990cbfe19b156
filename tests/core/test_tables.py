"""DataFrames, Series and dicts of dicts, wherever a table, weights or a hint go."""

import pytest
from helpers import Panel, draft_sync, instance

import fairdraft as fd
from fairdraft.algorithms import Frugal
from fairdraft.oracles.simulated import NoisyOracle

AGENTS, ITEMS = ["Ana", "Ben"], ["piano", "clock"]
VALUES = {"Ben": {"clock": 9, "piano": 1}, "Ana": {"clock": 2, "piano": 8}}
RIGHT, SWAPPED = {"Ana": ["piano"], "Ben": ["clock"]}, {"Ana": ["clock"], "Ben": ["piano"]}


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


def bundles(oracle, agents=AGENTS, items=ITEMS):
    return fd.allocate_sync(agents, items, oracle).bundles


def test_a_dict_of_dicts_goes_by_its_keys():
    assert bundles(fd.TableOracle(VALUES)) == RIGHT
    assert bundles(fd.TableOracle({"Ben": [1, 9], "Ana": [8, 2]})) == RIGHT
    with pytest.raises(fd.InputError, match="no agent 'x'"):
        bundles(fd.TableOracle(VALUES), ["x", "y"])
    with pytest.raises(fd.InputError, match="agent 'Ana' no value for item 'clock'"):
        fd.TableOracle(VALUES | {"Ana": {"piano": 1}})


def test_labels_that_name_the_draft_are_used(pd):
    class Wrapped(fd.TableOracle):
        async def answer(self, queries):
            return await super().answer(queries)

    frame = pd.DataFrame(VALUES).T
    for table in frame, frame.T, frame.assign(ring=99), frame.iloc[::-1].reset_index(drop=True):
        assert bundles(fd.TableOracle(table)) == RIGHT
    long = frame.stack().rename_axis(["who", "what"]).reset_index(name="value")
    for oracle in (
        fd.TableOracle(long.pivot(index="who", columns="what")),
        fd.TableOracle([frame.loc["Ana"], frame.loc["Ben"]]),
        fd.TableOracle(frame, AGENTS, ITEMS),
        fd.TableOracle(dict(frame.iterrows())),
        dict.fromkeys(AGENTS, fd.TableOracle(frame)),
        NoisyOracle(frame, rho=0),
        Wrapped(frame),
    ):
        assert bundles(oracle) == RIGHT
    assert bundles(fd.TableOracle(frame), frame.index, frame.columns) == RIGHT


def test_labels_about_other_things_leave_it_positional(pd):
    rows = [[2, 8], [9, 1]]
    assert bundles(fd.TableOracle(pd.DataFrame(rows, ["a", "b"], ["x", "y"]))) == SWAPPED
    assert bundles(fd.TableOracle(pd.DataFrame(rows, columns=["Piano", "Clock"]))) == SWAPPED
    assert bundles(fd.TableOracle(pd.DataFrame(rows)), [1, 2], [1, 2]) == {1: [2], 2: [1]}
    named = fd.TableOracle(pd.DataFrame(rows, index=[0, 2]), [1, 2], [1, 0])
    assert bundles(named, [1, 2], [0, 1]) == {1: [0], 2: [1]}


@pytest.mark.parametrize(
    ("rows", "columns", "words"),
    [
        (AGENTS, ["clock", "pinao"], "only in part: it has no item 'piano'"),
        (["Ben", "Anna"], ITEMS, "only in part: it has no agent 'Ana'"),
        (AGENTS, ["Clock ", "Piano"], "only in part"),
        (AGENTS, ["clock", "piano", "clock"], "duplicate item label 'clock'"),
    ],
)
def test_a_partial_match_is_refused(pd, rows, columns, words):
    with pytest.raises(fd.InputError, match=words):
        bundles(fd.TableOracle(pd.DataFrame(1.0, rows, columns)))


def test_dates_of_another_type_in_another_order_are_refused(pd):
    frame = pd.DataFrame(1.0, AGENTS, pd.to_datetime(["2030-01-02", "2030-01-01"]))
    with pytest.raises(fd.InputError, match="only in part"):
        bundles(fd.TableOracle(frame), items=["2030-01-01", "2030-01-02"])


def test_a_blank_or_a_text_is_named_by_its_labels(pd):
    with pytest.raises(fd.InputError, match="has 'Ben' in row 0 and column 'index'"):
        fd.TableOracle(pd.DataFrame(VALUES).T.reset_index())
    with pytest.raises(fd.InputError, match="item 'clock' to agent 'Ben' is nan"):
        fd.TableOracle(pd.DataFrame([[1, 2], [3, None]], AGENTS, ITEMS))


def test_a_series_gives_weights_caps_and_copies(pd, tmp_path):
    plain = {"weights": {1: 2.5, 0: 1.0}, "max_items": {1: 4}, "copies": {3: 2}}
    values, series = instance("uniform", 2, 7), {name: pd.Series(rule) for name, rule in plain.items()}
    expected = draft_sync(values, rules=fd.Rules(**plain))
    assert draft_sync(values, rules=fd.Rules(**series), journal=tmp_path / "draft.db") == expected


def test_every_form_of_one_hint_asks_the_same(pd):
    values = instance("identical", 3, 12)
    names = [f"item {number}" for number in range(12)]
    prices = pd.Series(values[0], names)

    def asked(hint):
        panel = Panel(values)
        panel.values = [dict(zip(names, row, strict=True)) for row in panel.values]
        fd.allocate_sync(range(3), names, panel, algorithm=Frugal(hint=hint))
        return panel.asked

    expected = asked(prices.to_dict())
    assert len(expected) < len(asked(None))
    frame = pd.DataFrame(values, columns=names).iloc[:, ::-1]
    best_first = pd.Series(prices.sort_values(ascending=False).index)
    for hint in (
        prices[::-1],
        pd.Series(values[0]),
        best_first,
        frame,
        frame.T.to_dict(),
        frame.to_dict(),
        values,
    ):
        assert asked(hint) == expected
