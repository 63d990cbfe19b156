"""Faults, through the real SDKs, against a loopback server. Every key here is made up."""

import logging
import threading
import time
import traceback

import pytest

import fairdraft as fd
from fairdraft.oracles.llm import AnthropicModel, Judge, OpenAIModel, Usage
from fairdraft.oracles.llm.endpoint import Endpoint

pytestmark = pytest.mark.anyio

KEY = "sk-made-up-0123456789"
AGENTS, ITEMS = ["Ana", "Ben"], ["piano", "clock", "ring", "desk"]
ONE_QUESTION = AGENTS[:1], ITEMS[:2]


@pytest.fixture(params=[OpenAIModel, AnthropicModel])
def provider(request):
    return request.param


@pytest.fixture
def model(provider, server, monkeypatch):
    monkeypatch.setenv("TEST_KEY", KEY)
    return provider("tiny", base_url=server.url, key_env="TEST_KEY")


def judge_of(model, **options):
    return Judge(model, dict.fromkeys(AGENTS, ""), dict.fromkeys(ITEMS, ""), **options)


async def draft(judge, agents=AGENTS, items=ITEMS):
    async with judge:
        result = await fd.allocate(agents, items, judge, backoff=0.001)
    return [(pick.agent, pick.item) for pick in result.picks]


def error(status, message, headers=None, **fields):
    return status, {"type": "error", "error": {"message": message, **fields}}, headers or {}


def structured(body):
    return "response_format" in body or "output_config" in body


async def test_a_draft_with_structured_output_and_counts(model, server, mind):
    judge = judge_of(model)
    assert await draft(judge) == mind.picks(AGENTS, ITEMS)
    sent = len(server.requests)
    assert judge.usage == Usage(requests=sent, input_tokens=100 * sent, output_tokens=7 * sent)
    for headers, body in server.requests:
        assert KEY in headers.get("authorization", "") + headers.get("x-api-key", "")
        assert structured(body)


PASSING = [
    ({"text": "I would take A or B."}, "not answer in the form"),
    ({"text": ""}, "empty reply"),
    ({"end": "cut"}, "cut off"),
    ({"end": "refused"}, "refused"),
    (error(400, "Filtered", code="content_filter"), "refused"),
    ((200, "<html>Sign in</html>", {"Content-Type": "text/html"}), "other than a model's reply: <html>"),
    ((200, {"choices": None, "content": 7}, {}), "other than a model's reply"),
    ((200, "{", {}), "other than a model's reply"),
    (error(500, "Oops"), "500: Oops"),
    (error(503, "No healthy upstream"), "503: No healthy upstream"),
    ("hang up", "no reply from"),
]


async def test_a_fault_is_asked_again_and_then_reported(model, server, mind):
    async with model:
        for fault, words in PASSING:
            server.requests.clear()
            server.once(fault)
            assert await draft(judge_of(model), *ONE_QUESTION) == mind.picks(*ONE_QUESTION)
            assert len(server.requests) == 3, words  # The order that succeeded was not sent again.

            server.requests.clear()
            server.fault = lambda body, fault=fault: fault
            with pytest.raises(fd.OracleError, match=words) as caught:
                await draft(judge_of(model, retries=1), *ONE_QUESTION)
            assert (len(server.requests), caught.value.picks) == (4, ())


FATAL = [
    (error(401, f"Incorrect API key provided: {KEY[:9]}***"), "does not accept the key in TEST_KEY"),
    (error(400, "API key not valid."), "does not accept the key"),
    (error(403, f"{KEY} may not do that\x1b[2J"), r"\[hidden\] may not do that\\x1b"),
    (error(429, "See your plan.", code="insufficient_quota"), "spent"),
    (error(200, "See your plan.", code="insufficient_quota"), "spent"),
    (error(400, "Your credit balance is too low."), "spent"),
    (error(404, "No such model"), "check the name 'tiny'"),
    (error(429, "Tomorrow", {"Retry-After": 86400}), "run again later"),
    (error(307, "", {"Location": "/elsewhere"}), "redirects are not followed"),
]


async def test_what_no_retry_can_cure_stops_at_once_and_shows_no_key(model, server, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    async with model:
        for fault, words in FATAL:
            server.requests.clear()
            server.fault = lambda body, fault=fault: fault
            with pytest.raises(fd.OracleError, match=words) as caught:
                await draft(judge_of(model, concurrency=1))
            assert len(server.requests) == 1, words
            assert KEY[:9] not in "".join(traceback.format_exception(caught.value))
        server.fault = lambda body: None
        journal = fd.Journal(tmp_path / "draft.db")
        await fd.allocate(AGENTS, ITEMS, judge_of(model, journal=journal), journal=journal)
    assert KEY not in caplog.text + repr(model) + journal.path.read_text("latin-1")


@pytest.mark.parametrize("header", [{"Retry-After": "0.15"}, {"retry-after-ms": "150"}])
async def test_retry_after_holds_back_every_request(model, server, header):
    times = []

    def fault(body):
        times.append(time.monotonic())
        return error(429, "Wait", header) if len(times) == 1 else None

    server.fault = fault
    await draft(judge_of(model, concurrency=1), *ONE_QUESTION)
    assert times[1] - times[0] >= 0.15


async def test_a_silent_server_times_out(model, server):
    over = threading.Event()
    server.fault = lambda body: over.wait(30) and "hang up"
    with pytest.raises(fd.OracleError, match=r"no reply within 0\.05 s"):
        await draft(judge_of(model, timeout=0.05, retries=0))
    over.set()


@pytest.mark.parametrize("refusal", [error(400, "Bad request"), error(500, "json_schema is not supported")])
async def test_a_server_without_structured_output(model, server, mind, refusal):
    server.fault = lambda body: refusal if structured(body) else None
    judge = judge_of(model, concurrency=1, retries=0)
    assert await draft(judge) == mind.picks(AGENTS, ITEMS)
    assert sum(structured(body) for _, body in server.requests) == 1
    assert judge.usage.requests == len(server.requests)
    assert "structured output" in judge.remarks()[0]


async def test_a_request_that_stays_bad_is_reported(model, server):
    server.fault = lambda body: error(400, "This region is closed")
    with pytest.raises(fd.OracleError, match="400: This region is closed"):
        await draft(judge := judge_of(model))
    assert len(server.requests) == 2
    assert judge.remarks() == []  # The schema was suspected, and cleared.


async def test_a_reasoning_model_that_rejects_settings(server, mind):
    def fault(body):
        if "max_tokens" in body:
            return error(400, "Unsupported parameter: 'max_tokens'. Use 'max_completion_tokens' instead.")
        return error(400, "'temperature' does not support 0") if "temperature" in body else None

    server.fault = fault
    judge = judge_of(OpenAIModel("thinker", base_url=server.url, max_tokens=99), retries=0)
    assert await draft(judge) == mind.picks(AGENTS, ITEMS)
    last = server.requests[-1][1]
    assert (last["max_completion_tokens"], structured(last), len(judge.remarks())) == (99, True, 2)


async def test_the_environment_goes_only_to_the_server_that_it_names(provider, server, monkeypatch):
    for prefix in ("OPENAI", "ANTHROPIC"):
        for name in ("API_KEY", "ADMIN_KEY", "AUTH_TOKEN", "ORG_ID", "PROJECT_ID"):
            monkeypatch.setenv(f"{prefix}_{name}", f"made-up-{prefix}-{name}")
        monkeypatch.setenv(f"{prefix}_CUSTOM_HEADERS", f"X-Token: made-up-{prefix}")
        monkeypatch.setenv(f"{prefix}_BASE_URL", f"{server.url}/own")
    await draft(judge_of(provider("tiny", base_url=server.url)), *ONE_QUESTION)
    assert "made-up" not in str(server.requests)

    await draft(judge_of(provider("tiny")), *ONE_QUESTION)
    own, other = ("OPENAI", "ANTHROPIC") if provider is OpenAIModel else ("ANTHROPIC", "OPENAI")
    assert f"made-up-{own}-API_KEY" in str(server.requests)
    assert other not in str(server.requests)


async def test_a_server_on_this_machine_gets_the_key_and_nothing_else(provider, server, monkeypatch):
    prefix = "OPENAI" if provider is OpenAIModel else "ANTHROPIC"
    monkeypatch.setenv(f"{prefix}_API_KEY", KEY)
    monkeypatch.setenv(f"{prefix}_CUSTOM_HEADERS", "X-Token: private")
    await draft(judge_of(provider("tiny", base_url=server.url)), *ONE_QUESTION)
    assert KEY in str(server.requests)
    assert "private" not in str(server.requests)
    assert Endpoint.find(prefix, "https://own.invalid", "https://other.invalid", None).key() is None


@pytest.mark.parametrize("key", ["", f"{KEY}\nmore", f"{KEY}é"])
async def test_a_missing_or_mangled_key_is_refused_unsent(model, server, monkeypatch, key):
    monkeypatch.setenv("TEST_KEY", key)
    with pytest.raises(fd.InputError, match="TEST_KEY") as caught:
        await draft(judge_of(model))
    assert KEY not in str(caught.value)
    with pytest.raises(fd.OracleError, match="TEST_KEY"):
        await fd.allocate(AGENTS, ITEMS, judge_of(model))
    assert not server.requests


@pytest.mark.parametrize(
    "options",
    [
        {"base_url": "127.0.0.1:8000"},
        {"base_url": "http://127.0.0.1:99999"},
        {"base_url": f"http://me:{KEY}@127.0.0.1"},
        {"base_url": f"http://127.0.0.1/v1?key={KEY}"},
        {"base_url": "http://127.0.0.1", "key_env": KEY},
    ],
)
def test_bad_settings_are_refused_and_not_repeated(provider, options):
    with pytest.raises(fd.InputError) as caught:
        provider("tiny", **options)
    assert KEY not in str(caught.value)
