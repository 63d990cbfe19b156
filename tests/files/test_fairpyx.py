import json

import pytest

from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules


def test_capacities_conflicts_and_missing_values(read):
    instance = {
        "valuations": {"Ana": {"y": -2, "x": 5}, "Ben": {"x": 1, "y": 2, "z": 3}},
        "agent_capacities": {"Ana": 1.0, "Ben": 2},
        "agent_entitlements": {"Ana": 2},
        "item_capacities": {"x": 2, "y": 1, "z": 0},
        "agent_conflicts": {"Ben": ["x"]},
        "item_conflicts": {"y": ["x"], "x": ["y"]},
        "item_weights": None,
    }
    preferences = read(json.dumps(instance), "i.json")
    assert preferences.items == ("x", "y", "z")
    assert preferences.values[0].tolist() == [5, -2, 0]
    assert preferences.listed[0].tolist() == [True, True, False]
    assert preferences.rules == Rules(
        weights={"Ana": 2},
        max_items={"Ana": 1, "Ben": 2},
        copies={"x": 2, "y": 1, "z": 0},
        forbidden={"Ben": ["x"]},
        conflicts=[["x", "y"]],
    )


def test_lists_are_numbered_from_zero(read):
    text = '{"valuations": [[1, 2], [4, 3]], "item_capacities": [1, 2], "agent_conflicts": [[], [0]]}'
    preferences = read(text, "instance")
    assert preferences.agents == preferences.items == ("0", "1")
    assert preferences.rules == Rules(copies={"0": 1, "1": 2}, forbidden={"1": ["0"]}, conflicts=[])


def test_valuations_alone(read, tiers):
    assert tiers(read('{"Ana": {"x": 1, "y": 2}}', "i.json")) == {"Ana": ["y", "x"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"valuations": {"A": {"x": NaN}}}', "'x' to 'A' is not a number"),
        ('{"valuations": {"A": {"x": true}}}', "'x' to 'A' is not a number"),
        ('{"valuations": {"A": {"x": 1, "x": 2}}}', "duplicate key 'x'"),
        ('{"valuations": {"A": {"x": 1, " x": 2}}}', "duplicate item 'x'"),
        ('{"valuations": {"A": 3}}', "valuations of 'A' must be"),
        ('{"valuations": {"A": [1]}, "item_capacity": 2}', "did you mean 'item_capacities'"),
        ('{"valuations": {"A": [1]}, "item_weights": [3]}', "item_weights"),
        ('{"valuations": {"A": [1]}, "agent_capacities": {"B": 1}}', "'B' is not one of the agents"),
        ('{"valuations": {"A": {"x": 1}}, "item_capacities": {"y": 1}}', "'x' is not one of the items"),
        ('{"agents": ["A"]}', "valuations is missing"),
        ('{\n"valuations": }', "line 2, column 15"),
        pytest.param("[" * 100_000, "nested too deeply", id="nested"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(InputError, match=f"i.json: .*{message}"):
        read(text, "i.json")
