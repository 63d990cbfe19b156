"""What each form on the pages does. Each raises `Refused` if it is stale, and 400 if it is malformed."""

from __future__ import annotations

from starlette.datastructures import ImmutableMultiDict
from starlette.exceptions import HTTPException

from fairdraft.model.errors import InputError, JournalError
from fairdraft.people import organiser, participant
from fairdraft.people.modes import MODES
from fairdraft.people.roster import KINDS, Kind
from fairdraft.people.session import Session
from fairdraft.people.state import Agent
from fairdraft.people.wishes import Wishes
from fairdraft.web.links import Links

Form = ImmutableMultiDict[str, str]

STALE_ANSWER = "Things had moved on, so your tap changed nothing. This is how they stand now."
STALE_UNDO = "That answer has been taken back already, or a pick now depends on it. Nothing has changed."
CLOSED = "The draft takes no more choices from you. Nothing has changed."


class Refused(Exception):
    """The form was understood but changed nothing. The message says why, to whoever sent it."""


def read_list(form: Form, agent: Agent, count: int) -> Wishes:
    """The list in her form, among `count` items, with any places that she has typed and any "edit" made.

    Without a script, each edit comes here and goes back unconfirmed.
    """
    items, unwanted = ([_number(text, count) for text in form.getlist(key)] for key in ("item", "unwanted"))
    try:
        wishes = Wishes(tuple(items), frozenset(unwanted), "pass" in form, form.get("marks", ""))
    except InputError:
        raise HTTPException(400) from None
    places = [(_place(text), item) for item in items if (text := form.get(f"place-{item}", "").strip())]
    for place, item in sorted(places, key=lambda pair: pair[0]):
        wishes = wishes.placing(item, place - 1)
    if "edit" not in form:
        return wishes
    wishes = wishes.keeping_refusals(agent)
    action, _, number = form["edit"].partition("-")
    return wishes if action == "search" else _edited(wishes, action, _number(number, count))


def _edited(wishes: Wishes, action: str, item: int) -> Wishes:
    if action in ("up", "down") and item in wishes.items:
        return wishes.placing(item, wishes.items.index(item) + (1 if action == "down" else -1))
    if action == "want":
        return wishes.without(item) if item in wishes.items else wishes.placing(item, len(wishes.items))
    if action == "refuse":
        return wishes.without(item) if item in wishes.unwanted else wishes.refusing(item)
    raise HTTPException(400)


async def take_part(session: Session, agent: Agent, form: Form) -> None:
    """Do what a participant's form says."""
    count = len(session.state.roster.items)
    match dict(form):
        case {"do": "answer", "ticket": ticket, "choice": choice}:
            item = None if choice == "none" else _number(choice, count)
            try:
                done, why = await participant.answer(session, agent, ticket, item), STALE_ANSWER
            except InputError:
                raise HTTPException(400) from None
        case {"do": "undo", "ticket": ticket}:
            done, why = await participant.undo(session, agent, ticket), STALE_UNDO
        case {"do": "list"}:
            done, why = await participant.set_list(session, agent, read_list(form, agent, count)), CLOSED
        case {"do": "rejoin"}:
            done, why = await participant.rejoin(session, agent), CLOSED
        case _:
            raise HTTPException(400)
    if not done:
        raise Refused(why)


async def organise(session: Session, links: Links, form: Form) -> None:
    """Do what one of the organiser's forms says."""
    try:
        await _organise(session, links, form)
    except JournalError:
        raise
    except InputError as error:
        raise Refused(f"Nothing has changed: {error}.") from None


async def _organise(session: Session, links: Links, form: Form) -> None:
    agents = session.state.agents
    match dict(form):
        case {"do": "mode", "mode": mode} if mode in MODES:
            await organiser.switch(session, mode)
        case {"do": "reissue", "link": name}:
            await links.reissue(name)
        case {"do": "skip", "agent": name} if name in agents:
            await organiser.skip(session, agents[name])
        case {"do": "rejoin", "agent": name} if name in agents:
            if not await participant.rejoin(session, agents[name]):
                raise InputError("the draft has been finished for good")
        case {"do": "deadline"}:
            await organiser.set_deadline(session, _hours(form), each_turn=form.get("for") != "all")
        case {"do": "pause"}:
            await organiser.pause(session)
        case {"do": "resume"}:
            await organiser.resume(session)
        case {"do": "finish"}:
            await organiser.finish(session)
        case {"do": "add", "kind": kind} if kind in KINDS:
            name, about = form.get("name", ""), form.get("description", "")
            copies = _number(form["copies"], 10**9) if "copies" in form else None
            await organiser.change(session, lambda roster: roster.add(kind, name, about, copies))
            await links.extend()
        case {"do": "rename"}:
            which = _member(session, form)
            await organiser.change(session, lambda roster: roster.rename(*which, form.get("name", "")))
        case {"do": "withdraw" | "restore" as act}:
            which = _member(session, form)
            await organiser.change(
                session, lambda roster: roster.withdraw(*which, withdrawn=act == "withdraw")
            )
        case _:
            raise HTTPException(400)


def _member(session: Session, form: Form) -> tuple[Kind, str]:
    """The agent that a form names, or the item that it numbers."""
    if "agent" in form:
        return "agent", form["agent"]
    items = session.state.roster.items
    return "item", items[_number(form.get("item", ""), len(items))].name


def _number(text: str, count: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) < count):
        raise HTTPException(400)
    return int(text)


def _place(text: str) -> int:
    """A place on a list, as a person has typed it. The field's pattern lets only digits through."""
    return _number(text, 10**9)


def _hours(form: Form) -> float | None:
    try:
        return float(form["hours"]) if "hours" in form else None
    except ValueError:
        raise InputError("the hours must be a number") from None
