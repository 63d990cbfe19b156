"""Ask people in their browsers. Prints a private link for each agent, and one for the organiser."""

from __future__ import annotations

import argparse
import asyncio
import gc
import ipaddress
import socket
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import anyio

from fairdraft import pictures
from fairdraft.cli import drafts, options, terminal
from fairdraft.cli.console import notice
from fairdraft.files.drafts.draft import DraftFile
from fairdraft.files.text import within
from fairdraft.model.errors import InputError, require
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
        session = terminal.session_of(loaded, args, oracles, in_turn=False)
        site: Any = Site(session, loaded.draft, public_url)
        async with site.running(new_links=args.new_links):
            with _listener(args.host, args.port, int(loaded.journal.note("port") or 0)) as listener:
                await loaded.journal.set_note("port", str(listener.getsockname()[1]))
                await _explain(site, session)
                base = public_url or _address(listener)
                links = {agent: base + site.links.secret(agent) for agent in loaded.draft.agents}
                for path in args.links:
                    _write_links(path, loaded.draft, links)
                for name, link in (*links.items(), ("(organiser)", base + site.links.secret(None))):
                    print(f"{printable(name)}  {link}")
                sys.stdout.flush()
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


def _write_links(path: Path, draft: DraftFile, links: Mapping[str, str]) -> None:
    from fairdraft.web.handouts import HANDOUTS

    path.touch(mode=0o600)
    path.write_bytes(HANDOUTS[path.suffix.lower()[1:]](draft, links))
    notice(f"Wrote everybody's link to {path}: keep that file to yourself.")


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
    if session.begun:
        notice(f"Carrying on from the answers in {session.journal.path}.")
        if session.setup.in_turn and session.setup.mode == "fewest":
            notice("The draft was begun at a terminal, so each person is asked only at her turn.")
    elif session.people:
        for mode, effort in (await site.pages.efforts()).items():
            notice(
                f"{MODES[mode]} ({'chosen' if mode == session.setup.mode else f'--mode {mode}'}). {effort}"
            )
        notice("The organiser's page can switch between them until somebody answers.")
    notice("Send each person their own link, and keep the last one to yourself. Stop with Ctrl-C.")


async def _narrate(session: Session) -> None:
    """Tell whoever runs the server of each failure, and of the end."""
    while True:
        await session.rest(lambda: session.ended)
        if (error := session.overview().error) is None:
            break
        notice(f"The draft is paused: {error}. The organiser's page can try again.")
        await session.rest(lambda: session.overview().error is not error)
    notice("The draft is over. The organiser's page has the report, and each link shows its holder's items.")
