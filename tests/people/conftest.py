import contextlib
import json
import subprocess
import sys

import pytest
from people.family import ITEMS, PEOPLE
from people.visits import BASE, Visit

import fairdraft as fd


@pytest.fixture
def write_draft(tmp_path):
    """Writes a draft file. An entry is a name or a dictionary."""

    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {toml(part)}" for key, part in value.items()) + "}"
        return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)

    def write(agents, items, **more):
        table = {"agents": list(agents), "items": list(items), **more}
        path = tmp_path / "draft.toml"
        path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in table.items()))
        return path

    return write


@pytest.fixture
def visit(write_draft, tmp_path):
    """Runs a site that is mounted under a prefix. `agents=None` leaves the draft file as it is."""
    httpx = pytest.importorskip("httpx", reason="needs the http extra")
    routing = pytest.importorskip("starlette.routing", reason="needs the web extra")
    from fairdraft.web import DraftApp

    @contextlib.asynccontextmanager
    async def start(agents=PEOPLE, items=ITEMS, oracles=None, on_waiting=None, journal=None, **more):
        journal = journal or fd.Journal(tmp_path / "j.db")
        path = tmp_path / "draft.toml" if agents is None else write_draft(agents, items, **more)
        app = DraftApp(path, journal=journal, public_url=BASE, oracles=oracles, on_waiting=on_waiting)
        transport = httpx.ASGITransport(routing.Router([routing.Mount("/family/estate", app)]))
        async with app.running(), httpx.AsyncClient(transport=transport) as client:
            yield Visit(app, client, journal)

    return start


@pytest.fixture
def serve():
    """Starts `fairdraft serve`, and gives the process and its links by name."""
    pytest.importorskip("hypercorn", reason="needs the web extra")
    started = []

    def start(path, *flags, program=("-m", "fairdraft")):
        command = [sys.executable, *program, "serve", path, "--port", "0", *flags]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        started.append(process)
        links = {}
        while "(organiser)" not in links:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            name, _, links[name] = line.strip().rpartition("  ")
        return process, links

    yield start
    for process in started:
        process.kill()
        process.communicate()
