"""The command line. Bad input exits with 2 and a failed run with 1, neither with a traceback."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import metadata

from fairdraft.cli import ask, journal, run, serve, simulate
from fairdraft.cli.console import notice
from fairdraft.model.errors import DraftError, FairdraftError, InputError, MissingExtraError

COMMANDS = (run, ask, serve, journal, simulate)
"""Each has `add_parser(commands)`, which sets a `main(args)` as the parser's default."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit code."""
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="fairdraft", description="Divide items fairly by round-robin, asking as little as possible."
    )
    parser.add_argument("--version", action="version", version=f"fairdraft {metadata.version('fairdraft')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        command.add_parser(commands)
    args = parser.parse_args(argv)
    try:
        args.main(args)
        sys.stdout.flush()
    except FairdraftError as error:
        notice(f"fairdraft: error: {error}")
        if isinstance(error, DraftError) and error.picks:
            notice(f"Stopped after {len(error.picks):,} picks.")
        return 2 if isinstance(error, InputError | MissingExtraError) else 1
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Keep the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, MemoryError) as error:
        notice(f"fairdraft: error: {str(error) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        notice("Interrupted.")
        return 130
    return 0
