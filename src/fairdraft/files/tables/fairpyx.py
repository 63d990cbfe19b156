"""The keyword arguments of fairpyx's `Instance`, saved as JSON."""

from __future__ import annotations

import json
import sys
from typing import Any

import numpy as np

from fairdraft.files.keys import as_list, as_name, as_names, by_name, check_keys
from fairdraft.files.limits import check_cells, check_size
from fairdraft.files.names import Roster, repeated
from fairdraft.files.tables.answers import CONFLICT, UNLISTED, Answers, Scale
from fairdraft.files.text import within
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.rules import Rules, agree

_KEYS = (
    *("valuations", "agents", "items"),
    *("agent_capacities", "agent_entitlements", "agent_conflicts"),
    *("item_capacities", "item_weights", "item_conflicts"),
)


def read_instance(text: str) -> Answers:
    """As in fairpyx, a missing value is 0, and what comes in a list is called "0", "1", and so on."""
    instance = _load(text)
    valuations = {
        agent: _keyed(f"valuations of {show(agent)}", values)
        for agent, values in _keyed("valuations", instance["valuations"]).items()
    }
    capacities = instance.get("item_capacities")
    valued = dict.fromkeys(item for values in valuations.values() for item in values)
    known = _keyed("item_capacities", capacities) if isinstance(capacities, dict | list) else valued
    agents = [as_name(name) for name in as_list("agents", instance.get("agents", list(valuations)))]
    items = [as_name(name) for name in as_list("items", instance.get("items", list(known)))]
    check_size(len(agents), len(items))
    who, what = Roster("agent", agents), Roster("item", items)
    terms = agree(agents, items, _rules(instance, who, what))

    scores = np.full((len(agents), len(items)), UNLISTED)
    with within("valuations"):
        columns = {item: terms.item_numbers[what.find(as_name(item))] for item in valued}
    for agent, values in by_name("valuations", valuations, who).items():
        row = scores[terms.agent_numbers[agent]]
        for item, value in values.items():
            if type(value) in (int, float) and abs(value) <= sys.float_info.max:
                row[columns[item]] = value
            elif value is not None:
                raise InputError(f"the value of {show(item)} to {show(agent)} is not a number: {show(value)}")
    for number, barred in terms.forbidden.items():
        scores[number, barred] = CONFLICT
    stated = [key.replace("_", " ") for key in _KEYS[3:] if instance.get(key)]
    description = "a fairpyx instance of values (higher is better)" + (
        f" with {', '.join(stated)}" if stated else ""
    )
    return Answers(agents, items, scores, description, Scale("values"), rules=terms.rules, unlisted_value=0.0)


def _load(text: str) -> dict[str, Any]:
    check_cells(text.count(","))
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON has too many digits") from None
    if not isinstance(document, dict) or not any(key in document for key in _KEYS):
        return {"valuations": document}
    check_keys(document, _KEYS)
    if document.get("valuations") is None:
        raise InputError("valuations is missing")
    return {key: value for key, value in document.items() if value is not None}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        raise InputError(f"duplicate key {show(repeated(key for key, _ in pairs))}")
    return table


def _keyed(key: str, value: object) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(position): part for position, part in enumerate(value)}
    if not isinstance(value, dict):
        raise InputError(f"{key} must be an object or a list, not {show(value)}")
    return value


def _exact(number: object) -> object:
    """Capacities that were worked out with numpy are saved as 3.0."""
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _rules(instance: dict[str, Any], who: Roster, what: Roster) -> Rules:
    def each(key: str, roster: Roster) -> dict[str, Any]:
        return by_name(key, _keyed(key, instance.get(key, {})), roster)

    def one_or_each(key: str, roster: Roster, default: int | None) -> Any:
        if isinstance(instance.get(key), dict | list):
            return {name: _exact(number) for name, number in each(key, roster).items()}
        return _exact(instance.get(key, default))

    credits = one_or_each("item_weights", what, 1)
    if any(weight != 1 for weight in (credits.values() if isinstance(credits, dict) else [credits])):
        raise InputError(
            "item_weights other than 1 are not supported: a capacity here counts items, not credits"
        )
    entitlements = one_or_each("agent_entitlements", who, None)
    pairs = {
        frozenset((item, other)): [item, other]
        for item, others in each("item_conflicts", what).items()
        for other in as_names(f"item_conflicts of {show(item)}", others, what)
        if other != item
    }
    return Rules(
        weights=entitlements if isinstance(entitlements, dict) else None,
        max_items=one_or_each("agent_capacities", who, None),
        copies=one_or_each("item_capacities", what, 1),
        forbidden={
            agent: as_names(f"agent_conflicts of {show(agent)}", barred, what)
            for agent, barred in each("agent_conflicts", who).items()
        },
        conflicts=list(pairs.values()),
    )
