"""Ask people in their browsers. Prints a private link for each agent, and one for the organiser."""

from __future__ import annotations

import argparse
import asyncio
import gc
import ipaddress
import socket
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import anyio
import attrs

from fairdraft import pictures
from fairdraft.cli import drafts, options, terminal
from fairdraft.cli.console import notice
from fairdraft.files.drafts.draft import DraftFile
from fairdraft.files.text import within
from fairdraft.model.errors import InputError, JournalError, require
from fairdraft.model.text import printable
from fairdraft.people.modes import MODES
from fairdraft.people.session import Session

if TYPE_CHECKING:
    from fairdraft.web.site import Site

BACKLOG = 2048
UNSHOWN = "A picture cannot be shown until its file is replaced"


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("serve", help="ask people in their browsers", description=__doc__)
    terminal.add_arguments(parser)
    group = parser.add_argument_group("the server")
    group.add_argument(
        "--port", type=int, default=8000, metavar="P", help="0 takes any that is free (default: 8000)"
    )
    group.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="this computer's address on the local network, for phones (default: 127.0.0.1, itself alone)",
    )
    group.add_argument("--public-url", metavar="URL", help="how the links begin, behind a TLS proxy")
    group.add_argument("--new-links", action="store_true", help="replace every link; the answers are kept")
    group.add_argument(
        "--links",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="also write the links as .csv for a mail merge, or as .html for QR codes (repeatable)",
    )
    drafts.add_arguments(parser)
    parser.set_defaults(main=main)


def main(args: argparse.Namespace) -> None:
    for module in ("hypercorn", "PIL", "pillow_heif", "segno"):
        require(module, "web")
    if not 0 <= args.port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {args.port}")
    loaded = drafts.load(args)
    for path in args.links:
        with within(f"--links {path}"):
            if path.suffix.lower() not in (".csv", ".html"):
                raise InputError("its name must end in .csv or .html")
            options.check_writable(path, [*loaded.draft.sources, loaded.journal.path])
    warnings.filterwarnings("ignore", module="PIL")  # About metadata, which is dropped anyway.
    anyio.run(_serve, loaded, args)


async def _serve(loaded: drafts.LoadedDraft, args: argparse.Namespace) -> None:
    from hypercorn.asyncio import serve
    from hypercorn.config import Config

    from fairdraft.web.links import base_url
    from fairdraft.web.site import Site

    public_url = None if args.public_url is None else base_url("--public-url", args.public_url)
    readable = _check_pictures(loaded.draft)
    async with loaded.oracles() as oracles:
        session = terminal.session_of(loaded, args, oracles)
        site: Any = Site(session, lambda: _read_again(loaded.draft, args), public_url)
        site.on_file_error = notice
        async with site.running(new_links=args.new_links):
            with _listener(args.host, args.port, int(loaded.journal.note("port") or 0)) as listener:
                await loaded.journal.set_note("port", str(listener.getsockname()[1]))
                await _explain(site, session)
                base = public_url or _address(listener)
                links = await _hand_out(site, base, args.links, {})
                print(f"(organiser)  {base}{site.links.secret(None)}", flush=True)
                # No access log is kept, since every path in it would be somebody's link.
                config = Config.from_mapping(
                    bind=[f"fd://{listener.detach()}"],
                    backlog=BACKLOG,
                    accesslog=None,
                    loglevel="WARNING",
                    include_server_header=False,
                    keep_alive_timeout=30,
                    graceful_timeout=1,
                )
            # By default a burst of answers sets off a full collection, which stops everybody.
            gc.set_threshold(50_000)
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(_narrate, session)
                tasks.start_soon(_hand_out_changes, site, session, base, args.links, links)
                tasks.start_soon(_scale_ahead, readable)
                # Until Ctrl-C or SIGTERM. On Python 3.11 it leaves its task marked as cancelled, so not ours.
                await asyncio.create_task(serve(site, config, mode="asgi"))
                tasks.cancel_scope.cancel()
    notice(f"Stopped. The answers and links are kept in {loaded.journal.path}: the same command carries on.")


def _check_pictures(draft: DraftFile) -> list[Path]:
    """Tell of each picture that cannot be shown, and give the others, main ones first. None stops a draft."""
    others = [path for item in draft.about_items.values() for path in item.more_pictures]
    readable = []
    for path in dict.fromkeys([*draft.pictures.values(), *others]):
        try:
            pictures.check(path)
            readable.append(path)
        except InputError as error:
            notice(f"{UNSHOWN}: {error}.")
    return readable


async def _scale_ahead(paths: list[Path]) -> None:
    """Scale the pictures one by one, so that the first visitor need not wait for them."""
    for path in paths[: pictures.CACHED]:
        try:
            await anyio.to_thread.run_sync(pictures.scaled, path, "tiny")
        except InputError as error:
            notice(f"{UNSHOWN}: {error}.")


def _read_again(draft: DraftFile, args: argparse.Namespace) -> DraftFile:
    """The draft file as it now is, with the flags laid over it."""
    draft = draft.read_again()
    rules = options.rules_from(args, draft.rules, draft.agents, draft.items)
    return attrs.evolve(draft, rules=rules, seed=draft.seed if args.seed is None else args.seed)


async def _hand_out(site: Site, base: str, files: list[Path], known: Mapping[str, str]) -> dict[str, str]:
    """Write everybody's link to the files, and print those of people who are not yet `known`."""
    await site.links.extend()
    links = site.links.of_agents(base)
    for path in files if links != known else ():
        _write_private(path, await site.handout(path.suffix.lower()[1:], base))
        notice(f"Wrote everybody's link to {path}: keep that file to yourself.")
    for name, link in links.items():
        if name not in known:
            print(f"{printable(name)}  {link}", flush=True)
    return links


async def _hand_out_changes(
    site: Site, session: Session, base: str, files: list[Path], links: dict[str, str]
) -> None:
    agents = session.state.roster.agents
    while True:
        await session.rest(lambda: session.state.roster.agents != agents)  # noqa: B023
        agents = session.state.roster.agents
        try:
            links = await _hand_out(site, base, files, links)
        except (OSError, JournalError) as error:
            notice(f"The new links are on the organiser's page only: {error}.")


def _write_private(path: Path, data: bytes) -> None:
    path.touch(mode=0o600)
    path.write_bytes(data)


def _listener(host: str, port: int, last: int) -> socket.socket:
    """A listening socket. Port 0 tries the draft's last port first, so that its links still work."""
    ports = [port] if port else [last, 0]
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in ports:
        try:
            return socket.create_server((host, candidate), family=family, backlog=BACKLOG)
        except (OSError, TypeError, UnicodeError) as error:
            why = getattr(error, "strerror", None) or str(error)
    raise InputError(
        f"cannot listen on {host}, port {port}: {why.partition(' (while')[0]}. Try another --port or --host"
    )


def _address(listener: socket.socket) -> str:
    """How the links begin when no public address is given, with a word on who can open them."""
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    if address.is_loopback:
        notice("These links work on this computer only. For phones, see --host and --public-url.")
    else:
        notice("These links are not encrypted: use them on a network that you trust, or see --public-url.")
    if address.is_unspecified:
        host = socket.gethostname()
        notice(f"If other devices cannot find {host}, give this computer's own address as --host.")
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


async def _explain(site: Site, session: Session) -> None:
    await session.rest()
    for news in session.state.news[session.old_news :]:
        notice(news.text)
    if session.begun:
        notice(f"Carrying on from the answers in {session.journal.path}.")
    elif session.people:
        notice("Each person makes a list, or else answers questions in one of two ways.")
        for mode, effort in (await site.pages.efforts()).items():
            notice(f"{MODES[mode]} ({'chosen' if mode == session.mode else f'--mode {mode}'}). {effort}")
        notice("The organiser's page can switch between them until somebody answers.")
    notice("Send each person their own link, and keep the last one to yourself. Stop with Ctrl-C.")


async def _narrate(session: Session) -> None:
    """Tell whoever runs the server of each act, each failure and the end."""

    def now() -> tuple[int, Exception | None, bool]:
        return len(session.state.news), session.error, session.over

    told: tuple[int, Exception | None, bool] = len(session.state.news), None, False
    while True:
        await session.rest(lambda: now() != told)  # noqa: B023
        (acts, error, over), told = told, now()
        for news in session.state.news[acts:]:
            notice(news.text)
        if session.error not in (None, error):
            notice(f"The draft is paused: {session.error}. The organiser's page can try again.")
        if session.over and not over:
            notice(
                "The draft is over. The organiser's page has the report, and each link its holder's items."
            )
