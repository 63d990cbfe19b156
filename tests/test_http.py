"""The HTTP oracle against the example service on loopback, with faults put in front of it."""

import contextlib
import json
import logging
import os
import runpy
import shutil
import ssl
import subprocess
import sys
import threading
import traceback
from pathlib import Path

import anyio
import pytest
from reference import round_robin

import fairdraft as fd
from fairdraft.model.requests import Rankings
from fairdraft.oracles.http import MAX_REPLY, HttpOracle

pytest.importorskip("httpx", reason="needs the http extra")
pytestmark = pytest.mark.anyio

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
example = runpy.run_path(str(EXAMPLES / "http_service.py"))
TABLE = example["read_table"](EXAMPLES / "estate.csv")
AGENTS, ITEMS = list(TABLE), list(TABLE["Ana"])
EXPECTED = [fd.Pick(AGENTS[a], ITEMS[i]) for a, i in round_robin([[*row.values()] for row in TABLE.values()])]
TOKEN = "s3cret/t0ken"
QUERY = fd.Compare("Ana", "Piano", "Clock")


class Handler(example["Handler"]):
    """Lets the service do its work, and then spoils the reply with the next fault, if there is one."""

    def handle(self):
        closed = threading.Event()
        self.server.connections.append(closed)
        with contextlib.suppress(ConnectionError):
            super().handle()
        closed.set()

    def reply(self, status, document):
        self.server.keys.append(self.headers["Idempotency-Key"])
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "drop":
            self.close_connection = True
        elif isinstance(fault, tuple):
            status, headers, body = fault
            self.send_response_only(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)
        else:
            super().reply(status, {"answers": fault(document["answers"])} if fault else document)

    def log_message(self, *_):
        pass


class Service(example["Service"]):
    def __init__(self):
        super().__init__(TABLE, TOKEN)
        self.RequestHandlerClass = Handler
        self.faults, self.keys, self.connections, self.received, self.judged = [], [], [], [], []

    def answer(self, question):
        self.received.append(question)
        return super().answer(question)

    def judge(self, question):
        self.judged.append(question["id"])
        return super().judge(question)

    def oracle(self, **options):
        defaults = {"url": self.url, "draft": "estate", "headers": {"Authorization": f"Bearer {TOKEN}"}}
        return HttpOracle(**defaults | options)


@pytest.fixture
def service():
    with Service() as service:
        thread = threading.Thread(target=service.serve_forever, args=(0.005,))
        thread.start()
        yield service
        service.shutdown()
        thread.join()


async def allocate(oracle, **options):
    return await fd.allocate(AGENTS, ITEMS, oracle, **{"backoff": 1e-6, "concurrency": 1} | options)


def test_the_example_as_a_program_and_a_blocking_caller():
    command = [sys.executable, EXAMPLES / "http_service.py", EXAMPLES / "estate.csv", "--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, env=os.environ | {"SERVICE_TOKEN": TOKEN}
    ) as process:
        try:
            url = process.stdout.readline().decode().strip()
            oracle = HttpOracle(url, draft="estate", headers={"Authorization": f"Bearer {TOKEN}"})
            for algorithm in ("tournament", "values"):
                assert fd.allocate_sync(AGENTS, ITEMS, oracle, algorithm=algorithm).picks == EXPECTED
        finally:
            process.kill()


async def test_the_format(service):
    service.table = {7: {"a": 1, "b": 2.5, 3: 1}}
    queries = [fd.Choose(7, ["a", "b", 3]), fd.Compare(7, 3, "a", repeat=1), fd.Value(7, "b")]
    assert await service.oracle().answer([*queries, queries[0]]) == ["b", fd.INDIFFERENT, 2.5, "b"]
    assert sorted(service.received, key=lambda one: one["kind"]) == [
        # The ids are pinned: a draft that is resumed under a later release must send the same.
        {
            "id": "bb659d4527f7b1805fe6226e13c5a297",
            "kind": "choose",
            "agent": 7,
            "items": ["a", "b", 3],
            "repeat": 0,
        },
        {
            "id": "15f0f87d38087a1b75a3bc614efdd703",
            "kind": "compare",
            "agent": 7,
            "items": [3, "a"],
            "repeat": 1,
        },
        {"id": "7ccac33db23c8efeb43a5cee0a6fa0b0", "kind": "value", "agent": 7, "items": ["b"], "repeat": 0},
    ]


async def test_rankings_and_several_best_items(service):
    service.table = {7: {"a": 1, "b": 2, "c": 2, "d": 0}}
    told = {
        fd.Rank(7, "dabc"): [{"b", "c"}, "a", "d"],
        fd.Rank(7, "cb"): fd.INDIFFERENT,
        fd.Choose(7, "abc"): {"b", "c"},
    }
    assert await service.oracle().answer(list(told)) == list(told.values())


@pytest.mark.parametrize(
    "order", ["Piano", [], ["Piano", "Piano"], ["Harp"], [["Piano"]], [{"tied": []}]], ids=str
)
async def test_a_bad_ranking_is_asked_again(service, order):
    async def ranked(draft):
        [order] = yield Rankings(0, [(0, 1, 2)])
        for item in order:
            yield fd.Pick(0, item)

    service.faults = [lambda answers: [{"id": answers[0]["id"], "order": order}]]
    items = ["Piano", *[item for item in ITEMS if item != "Piano"][:2]]
    result = await fd.allocate(["Ana"], items, service.oracle(), algorithm=ranked, backoff=1e-6)
    assert result.bundles["Ana"] == sorted(items, key=lambda item: -TABLE["Ana"][item])
    assert result.stats.retries == 1


@pytest.mark.parametrize(
    ("fault", "is_wait"),
    [
        ((429, {}, b""), True),
        ((503, {}, b'{"error": "try again in 2ms"}'), True),
        ((503, {}, b"The server is busy"), True),
        ((529, {}, b""), True),
        ((503, {}, b""), False),
        ((200, {}, b"[]"), False),
    ],
)
async def test_a_wait_uses_no_retry_and_a_failure_does(service, fault, is_wait):
    service.faults = [fault] * 6
    with contextlib.nullcontext() if is_wait else pytest.raises(fd.OracleError, match="5 tries"):
        assert (await allocate(service.oracle())).picks == EXPECTED


async def test_objects_go_by_their_keys(service):
    class Lot:
        def __init__(self, name):
            self.name = name

    query = fd.Compare("Ana", Lot("Clock"), Lot("Piano"))
    assert await service.oracle(key=lambda lot: lot.name).answer([query]) == [query.second]
    with pytest.raises(fd.OracleError, match=r"HttpOracle.*key=lambda"):
        await service.oracle().answer([query])
    with pytest.raises(fd.OracleError, match="same key"):
        await service.oracle(key=lambda lot: "lot").answer([query])


@pytest.mark.parametrize("held", [True, False])
async def test_connections_are_reused_and_closed(service, held):
    oracle = service.oracle()
    async with oracle if held else contextlib.nullcontext():
        result = await allocate(oracle, rho=0.1)
    assert result.picks == EXPECTED
    assert len(service.connections) == (1 if held else result.stats.calls)
    assert all(closed.wait(30) for closed in service.connections)
    assert len(set(service.judged)) == result.stats.queries  # Each repeat had an id of its own.


async def test_cancellation_closes_the_connection(service):
    service.faults = [(200, {"Content-Length": 100}, b"{")]
    async with anyio.create_task_group() as group:
        group.start_soon(allocate, service.oracle())
        while service.faults:  # noqa: ASYNC110
            await anyio.sleep(0.001)
        group.cancel_scope.cancel()
    assert service.connections[0].wait(30)


@pytest.mark.parametrize(
    "fault",
    [
        "drop",
        (500, {}, b"oops"),
        (408, {}, b""),
        (429, {"Retry-After": "0"}, b""),
        (409, {"Retry-After": "0"}, b""),
        (200, {}, b"<html>\xff"),
        (200, {}, b"[]"),
        (200, {}, b"[" * 100_000),
        (204, {}, b""),
    ],
    ids=lambda fault: str(fault)[:40],
)
async def test_a_retry_has_the_same_key_and_is_not_paid_for_twice(service, fault):
    service.faults = [fault, fault]
    async with service.oracle() as oracle:
        result = await allocate(oracle)
    assert (result.picks, result.stats.retries) == (EXPECTED, 2)
    assert len(set(service.keys[:3])) == 1
    assert len(set(service.keys)) == len(service.keys) - 2
    assert len(service.judged) == result.stats.queries


async def test_keys_last_over_a_resume_and_differ_between_drafts(service, tmp_path):
    service.faults = ["drop"]
    with pytest.raises(fd.OracleError, match="no reply"):
        await allocate(service.oracle(), journal=tmp_path / "draft.db", retries=0)
    result = await allocate(service.oracle(), journal=tmp_path / "draft.db")
    assert service.keys[0] == service.keys[1]
    assert len(service.judged) == result.stats.queries
    assert TOKEN.encode() not in (tmp_path / "draft.db").read_bytes()
    earlier, service.keys = set(service.keys), []
    await allocate(service.oracle(draft="another"))
    assert not earlier.intersection(service.keys)
    assert len(service.judged) == 2 * result.stats.queries


NOW = "Sun, 06 Nov 1994 08:49:37 GMT"


@pytest.mark.parametrize(
    ("text", "after"),
    [
        ("120", 120),
        ("Sun, 06 Nov 1994 08:50:07 GMT", 30),
        ("Sun Nov  6 08:50:07 1994", 30),
        ("Sun, 06 Nov 1994 08:00:00 GMT", None),
        ("-5", None),
        ("nan", None),
    ],
)
async def test_retry_after(service, text, after):
    service.faults = [(503, {"Retry-After": text, "Date": NOW}, b"")]
    with pytest.raises(fd.TryAgain, match="503 Service Unavailable") as caught:
        await service.oracle().answer([QUERY])
    assert caught.value.after == after


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ((400, {}, b"bad\x1b[2J" + b"x" * 1000), r"400 Bad Request: bad\\x1b\[2Jx{193}\.\.\.$"),
        ((404, {"Retry-After": "1"}, b""), "404"),
        ((307, {"Location": "/elsewhere"}, b""), "redirects are not followed"),
        ((429, {"Retry-After": "86400"}, b""), "wait of 86400 s, and max_wait is 300"),
        ((503, {"Retry-After": "Fri, 31 Dec 9999 23:59:59 GMT"}, b""), "max_wait"),
        ((200, {}, b'{"version": 2, "answers": []}'), "other than version 1"),
        ((200, {"Content-Length": 2**40}, b" " * (MAX_REPLY + 1)), "more than 8 MiB"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
async def test_what_stops_the_run_at_once(service, fault, message):
    service.faults = [fault]
    with pytest.raises(fd.OracleError, match=message):
        await allocate(service.oracle())
    assert len(service.keys) == 1


@pytest.mark.parametrize(
    ("algorithm", "entries"),
    [
        ("tournament", [{"error": "busy"}]),
        ("tournament", []),
        ("tournament", [{}]),
        ("tournament", [{"choice": 0}]),
        ("tournament", [{"choice": "Piano", "indifferent": True}]),
        ("tournament", [{"indifferent": "no"}]),
        ("tournament", [{"indifferent": True}] * 2),
        ("values", [{"value": "3"}]),
        ("values", [{"value": True}]),
        ("values", [{"value": float("nan")}]),
    ],
    ids=json.dumps,
)
async def test_one_bad_entry_is_asked_again_alone(service, algorithm, entries):
    service.faults = [lambda answers: [*answers[:0:-1], *({"id": answers[0]["id"]} | one for one in entries)]]
    result = await allocate(service.oracle(), algorithm=algorithm)
    assert (result.picks, result.stats.retries) == (EXPECTED, 1)
    assert len(service.received) == result.stats.queries + 1


async def test_an_error_that_no_retry_cures(service):
    with pytest.raises(fd.OracleError, match="the table has no 'Harp'") as caught:
        await fd.allocate(["Ana"], [*ITEMS, "Harp"], service.oracle(), algorithm="values")
    assert caught.value.query == fd.Value("Ana", "Harp")
    assert len(service.keys) == 1


@pytest.mark.parametrize(
    "fault",
    [
        (401, {}, f"{'x' * 190} {TOKEN} is wrong".encode()),
        (200, {}, f"Bearer {TOKEN}".encode()),
        lambda answers: [{"id": one["id"], "error": {"token": TOKEN}} for one in answers],
        "drop",
    ],
    ids=["refusal", "malformed", "entry", "drop"],
)
async def test_secrets_stay_out_of_errors_and_logs(service, caplog, fault):
    caplog.set_level(logging.DEBUG)
    service.faults = [fault]
    oracle = service.oracle(url=f"{service.url}?sig=private")
    with pytest.raises(fd.OracleError) as caught:
        await allocate(oracle, retries=0)
    shown = "".join(traceback.format_exception(caught.value)) + repr(oracle)
    assert TOKEN[:6] not in shown + caplog.text
    assert "private" not in shown


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """One file with a key and its self-signed certificate."""
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command")
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout - -subj /CN=test"
    made = subprocess.run(
        [*command.split(), "-addext", "subjectAltName=IP:127.0.0.1"], capture_output=True, check=True
    )
    path = tmp_path_factory.mktemp("tls") / "both.pem"
    path.write_bytes(made.stdout)
    return path


async def test_a_certificate_must_be_trusted(service, certificate):
    context, accept = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), service.get_request
    context.load_cert_chain(certificate)

    def accept_with_tls():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    service.get_request = accept_with_tls
    url = service.url.replace("http", "https")
    with pytest.raises(fd.OracleError, match="CERTIFICATE_VERIFY_FAILED") as caught:
        await allocate(service.oracle(url=url))
    assert caught.value.stats.calls == 1
    async with service.oracle(url=url, ssl_context=ssl.create_default_context(cafile=certificate)) as oracle:
        assert (await allocate(oracle)).picks == EXPECTED


async def test_a_wrong_token(service):
    with pytest.raises(fd.OracleError, match="401 Unauthorized"):
        await allocate(service.oracle(headers={"Authorization": "Bearer wrong"}))
    assert not service.judged


@pytest.mark.parametrize(
    "options",
    [
        {"url": "127.0.0.1/judge"},
        {"url": "ftp://127.0.0.1/"},
        {"url": "http://127.0.0.1:99999/"},
        {"url": "http://me:s3cret@127.0.0.1/"},
        {"url": None},
        {"draft": ""},
        {"headers": {"Authorization": f"Bearer {TOKEN}\n"}},
        {"headers": {"Authorization": None}},
        {"headers": {f"Authorization: {TOKEN}": "x"}},
        {"headers": {"Idempotency-Key": "x"}},
        {"max_batch": 0},
        {"max_wait": -1},
        {"ssl_context": False},
    ],
)
def test_bad_options(service, options):
    with pytest.raises(fd.InputError, match=next(iter(options)).rstrip("s")) as caught:
        service.oracle(**options)
    assert TOKEN[:6] not in str(caught.value)
