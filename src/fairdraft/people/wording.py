"""The organiser's acts in words, for the pages and the report, and the reminder that she can send."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from fairdraft.report.wording import number, series

_ACTS = {
    "list": "{agent} confirmed a list.",
    "skip": "The organiser skipped {agent}.",
    "late": "{agent} was skipped, having missed the deadline.",
    "rejoin": "{agent} rejoined, to take from what was left.",
    "pause": "The organiser paused the draft.",
    "resume": "The organiser resumed the draft.",
    "finish": "The organiser finished the draft.",
}
_CHANGES = {
    ("item", "add"): "{} {} added to the items.",
    ("item", "withdraw"): "{} {} withdrawn from what was left.",
    ("item", "restore"): "{} {} put back.",
    ("agent", "add"): "{} {} added, with turns from then on.",
    ("agent", "withdraw"): "{} {} withdrawn, with no more turns.",
    ("agent", "restore"): "{} {} brought back, with turns from then on.",
}
MOST_NAMED = 30


def when(time: datetime) -> str:
    """A moment in this computer's time zone, which is named."""
    local = time.astimezone()
    return f"{local:%a} {local.day} {local:%b %Y, %H:%M %Z}"


def hours(amount: float) -> str:
    return f"{number(amount)} hour{'' if amount == 1 else 's'}"


def of_act(act: Mapping[str, Any]) -> str:
    """A sentence for any act but a change."""
    if act["do"] == "turns":
        said = [
            f"{one['agent']} {'passed' if one['item'] is None else 'took ' + one['item']}"
            for one in act["turns"]
        ]
        return f"{series(said)}."
    if act["do"] != "deadline":
        return _ACTS["late" if act.get("by") == "deadline" else act["do"]].format(agent=act.get("agent"))
    if act["at"]:
        time = when(datetime.fromisoformat(act["at"]))
        return f"The organiser set a deadline: nobody is waited for after {time}."
    if act["hours"]:
        return f"The organiser set a deadline: nobody is waited for longer than {hours(act['hours'])}."
    return "The organiser removed the deadline."


def of_changes(changes: Iterable[Mapping[str, str]]) -> list[str]:
    """A sentence for each renaming, and one for each other kind of change."""
    said, names = [], dict[tuple[str, str], list[str]]()
    for change in changes:
        if change["do"] == "rename":
            said.append(f"{change['was']} was renamed {change['name']}.")
        else:
            names.setdefault((change["kind"], change["do"]), []).append(change["name"])
    return said + [
        _CHANGES[key].format(series(own, MOST_NAMED), "were" if own[1:] else "was")
        for key, own in names.items()
    ]


def reminder(name: str, title: str, link: str, due: datetime | None) -> str:
    """A message to send to the person whom the draft is waiting for."""
    draft = f"“{title}”" if title else "our draft"
    deadline = f" If you have not chosen by {when(due)}, your turn will be skipped." if due else ""
    return (
        f"Hello {name}, it is your turn in {draft}, and the others are waiting for you.{deadline} "
        f"Please list what you would like here: {link}"
    )
