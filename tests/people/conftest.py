import json
import subprocess
import sys

import pytest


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
def serve():
    """Starts `fairdraft serve`, and gives the process and its links by name."""
    pytest.importorskip("hypercorn", reason="needs the web extra")
    started = []

    def start(path, *flags):
        command = [sys.executable, "-m", "fairdraft", "serve", path, "--port", "0", *flags]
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
