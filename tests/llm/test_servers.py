"""How real servers fail, replayed through the real SDKs on loopback. Wordings follow their issue trackers."""

import json
import threading
import time

import anyio
import pytest

import fairdraft as fd
from fairdraft.algorithms import Robust
from fairdraft.oracles.llm import AnthropicModel, Judge, OpenAIModel
from fairdraft.oracles.llm.complaints import Cause, Complaint

pytestmark = pytest.mark.anyio

AGENTS, ITEMS = ["Ana", "Ben"], [f"lot {number}" for number in range(12)]
WORDS = "a plain thing with some history behind it, " * 35
PAIR = fd.Compare("Ana", "lot 0", "lot 1")


@pytest.fixture
def anyio_backend():
    """test_providers.py runs the same code on trio."""
    return "asyncio"


@pytest.fixture(params=[OpenAIModel, AnthropicModel])
def provider(request):
    return request.param


@pytest.fixture
def judge_of(server):
    def make(provider=OpenAIModel, texts=None, settings=None, **options):
        model = provider("tiny", **{"base_url": server.url} | (settings or {}))
        personas, descriptions = (
            {one: (texts or {}).get(one, "") for one in some} for some in (AGENTS, ITEMS)
        )
        return Judge(model, personas, descriptions, both_orders=False, **options)

    return make


@pytest.fixture
def exact(mind):
    async def check(judge, algorithm=None):
        async with judge:
            result = await fd.allocate(
                AGENTS, ITEMS, judge, algorithm=algorithm or Robust(rank=12), backoff=0.001
            )
        assert [(pick.agent, pick.item) for pick in result.picks] == mind.picks(AGENTS, ITEMS)

    return check


def error(status, message, headers=None, **fields):
    return status, {"error": {"message": message, **fields}}, headers or {}


def chat(message, **choice):
    return 200, {"choices": [{"message": message, "finish_reason": "stop", **choice}]}, {}


def allowance(body):
    return body.get("max_tokens") or body["max_completion_tokens"]


LONG = dict.fromkeys(ITEMS, WORDS)


# Being told to wait


async def test_a_token_bucket_uses_no_try_and_is_soon_matched(provider, judge_of, server, exact):
    gap, lock, free_at, refused = 0.04, threading.Lock(), 0, 0

    def fault(body):
        nonlocal free_at, refused
        with lock:
            if (wait := free_at - time.monotonic()) > 0:
                refused += 1
                return error(429, "Rate limit reached", {"Retry-After": f"{wait:.4f}"})
            free_at = time.monotonic() + gap

    server.fault = fault
    await exact(judge_of(provider, retries=0, questions_per_request=1), "tournament")
    assert 0 < refused < len(server.mind.seen)


GEMINI = [
    {"error": {"code": 429, "message": "You exceeded your quota.", "details": [{"retryDelay": "0.6s"}]}}
]


@pytest.mark.parametrize(
    ("fault", "seconds"),
    [
        ((429, GEMINI, {}), 0.6),
        (
            error(
                429, "Allocated quota exceeded, please increase your quota limit.", code="insufficient_quota"
            ),
            0.2,
        ),
        (error(429, "Slow down", {"Retry-After": 0}), 0.02),
        (error(200, "Rate limit exceeded upstream", code=429), 0.2),
    ],
    ids=["Gemini", "Alibaba", "zero", "gateway"],
)
async def test_a_wait_is_read_wherever_it_stands(judge_of, server, fault, seconds):
    times = []
    server.fault = lambda body: times.append(time.monotonic()) or (fault if len(times) == 1 else None)
    (answer,) = await judge_of(retries=0).answer([PAIR])
    assert answer in PAIR.items
    assert times[1] - times[0] >= seconds


async def test_waiting_ends_with_the_cure(judge_of, server, exact):
    server.fault = lambda body: error(429, "Slow down", {"Retry-After": "0.05"})
    with pytest.raises(fd.OracleError, match=r"raise --patience, now 0\.2 s.*Slow down"):
        await exact(judge_of(patience=0.2))


async def test_a_server_that_takes_one_request_at_a_time(judge_of, server):
    lock = threading.Lock()

    def fault(body):
        with lock:
            time.sleep(0.15)

    server.fault = fault
    queries = [fd.Value("Ana", item) for item in ITEMS]
    async with judge_of(timeout=0.7, retries=0, questions_per_request=1) as judge:
        assert await judge.answer(queries) == [server.mind.worth("Ana", item) for item in ITEMS]
    assert judge.usage.requests > len(queries)  # Some did time out in the queue.


async def test_a_window_that_requests_share_lowers_the_concurrency(judge_of, server, exact):
    lock = threading.Lock()

    def fault(body):
        if not lock.acquire(blocking=False):
            return error(500, "Context size has been exceeded.")
        time.sleep(0.05)
        lock.release()

    server.fault = fault
    await exact(judge := judge_of(questions_per_request=4, retries=1), "values")
    assert judge.remarks() == []


# Too large


def llama_cpp(prompt, reply):
    message = f"request ({prompt} tokens) exceeds the available context size (2048 tokens), try increasing it"
    return prompt > 2048 and error(400, message, type="exceed_context_size_error")


def vllm(prompt, reply):
    message = (
        f"This model's maximum context length is 4096 tokens. However, you requested {prompt + reply} tokens "
        f"({prompt} in the messages, {reply} in the completion)."
    )
    return prompt + reply > 4096 and (400, {"object": "error", "message": message}, {})


def groq(prompt, reply):
    message = f"Request too large on tokens per minute (TPM): Limit 4000, Requested {prompt + reply}"
    return prompt + reply > 4000 and error(413, message, {"Retry-After": 30}, code="rate_limit_exceeded")


def short_replies(prompt, reply):
    return reply > 1000 and error(400, "Invalid max_tokens value, the valid range of max_tokens is [1, 1000]")


@pytest.mark.parametrize("rejects", [llama_cpp, vllm, groq, short_replies])
async def test_too_large_means_smaller(provider, judge_of, server, exact, rejects):
    server.fault = lambda body: rejects(len(server.prompt(body)) // 4, allowance(body)) or None
    await exact(judge := judge_of(provider, LONG, retries=0))
    assert 0 < judge.usage.requests - len(server.mind.seen) <= 6
    (remark,) = judge.remarks()
    assert "too large" in remark
    assert ("prompts to" in remark) == (rejects is not short_replies)


@pytest.mark.parametrize("algorithm", ["tournament", "values", fd.algorithms.Frugal(choose=12)], ids=str)
async def test_every_kind_of_question_shrinks(judge_of, server, exact, algorithm):
    server.fault = lambda body: llama_cpp(len(server.prompt(body)) // 4, 0) or None
    await exact(judge_of(texts=LONG, retries=0), algorithm)


@pytest.mark.parametrize(("long", "named"), [("lot 7", "the item 'lot 7'"), ("Ben", "the persona of 'Ben'")])
@pytest.mark.parametrize("silently", [False, True])
async def test_a_text_that_cannot_fit_is_named(judge_of, server, exact, long, named, silently):
    if silently:
        server.count = lambda prompt: len(prompt) // 4 if len(prompt) < 8192 else 1026
    else:
        server.fault = lambda body: llama_cpp(len(server.prompt(body)) // 4, 0) or None
    with pytest.raises(fd.OracleError, match=rf"shorten {named} \([0-9,]+ characters\), or give"):
        await exact(judge_of(texts={long: WORDS * 7}))


@pytest.mark.parametrize(("window", "kept"), [(4096, 2050), (4096, 4096), (3000, 3000), (2900, 1450)])
async def test_a_prompt_that_was_cut_is_no_answer(provider, judge_of, server, exact, window, kept):
    def fault(body):
        if len(server.prompt(body)) // 4 > window:
            return {"text": '{"q1": ["A", "B"]}', "read": kept}

    server.fault, server.count = fault, lambda prompt: len(prompt) // 4
    await exact(judge := judge_of(provider, LONG, retries=0))
    assert 0 < judge.usage.unusable <= 4


@pytest.mark.parametrize(
    "text", [WORDS, "古い机です。" * 200, "=" * 1500], ids=["English", "Japanese", "rule"]
)
async def test_a_thrifty_tokenizer_is_not_taken_for_a_cut(judge_of, server, exact, text):
    server.count = lambda prompt: len(prompt.split()) + prompt.count("机") * 3
    await exact(judge := judge_of(texts=dict.fromkeys(ITEMS, text)))
    assert (judge.usage.unusable, judge.remarks()) == (0, [])


async def test_a_round_count_is_checked_and_then_believed(judge_of, server):
    lengths = []
    server.count = lambda prompt: lengths.append(len(prompt)) or 512 + (len(prompt) - lengths[0]) // 5
    judge = judge_of(texts=dict.fromkeys(ITEMS, "commonplace " * 100), retries=0)
    assert (await judge.answer([PAIR]))[0] in PAIR.items
    assert (len(lengths), judge.remarks()) == (2, [])


async def test_a_reply_gets_room_at_the_prompts_expense(judge_of, server, exact):
    def fault(body):
        cut = (
            {"text": "<think>Hm", "end": "cut", "written": allowance(body)}
            if allowance(body) < 1500
            else None
        )
        return vllm(len(server.prompt(body)) // 4, allowance(body)) or cut

    server.fault = fault
    await exact(judge := judge_of(texts=LONG, retries=0))
    assert judge.usage.unusable == 1


# Faults that recur


def thinks_for_ever(body):
    return {"text": "", "end": "cut", "written": allowance(body)}


@pytest.mark.parametrize("algorithm", ["tournament", "values", None])
async def test_replies_cut_off_by_reasoning_stop_early(provider, judge_of, server, exact, algorithm):
    server.fault = thinks_for_ever
    with pytest.raises(fd.OracleError, match=r"cut off.*--reasoning-effort.*--max-tokens"):
        await exact(judge_of(provider, questions_per_request=1), algorithm)
    assert len(server.requests) == 4


async def test_a_lower_effort_is_tried_unasked(provider, judge_of, server, exact):
    server.fault = lambda body: None if '"low"' in json.dumps(body) else thinks_for_ever(body)
    await exact(judge := judge_of(provider))
    assert (judge.usage.unusable, "low reasoning effort" in judge.remarks()[0]) == (1, True)


async def test_a_fault_that_begins_later_stops_too(judge_of, server, exact):
    server.fault = lambda body: thinks_for_ever(body) if server.requests[3:] else None
    with pytest.raises(fd.OracleError, match="cut off"):
        await exact(judge_of(questions_per_request=1), "values")
    assert len(server.requests) <= 3 + 12 + 8


# True causes, and replies whose meaning is plain


async def test_one_bad_generation_is_asked_again_under_the_schema(judge_of, server, exact):
    server.once(error(400, "Failed to generate JSON.", code="json_validate_failed", failed_generation="{"))
    await exact(judge := judge_of())
    assert (judge.usage.unusable, judge.remarks()) == (1, [])


async def test_a_schema_that_the_model_never_meets_is_dropped(judge_of, server, exact):
    bad = error(400, "Failed to validate JSON.", code="json_validate_failed")
    server.fault = lambda body: bad if "response_format" in body else None
    await exact(judge_of())


@pytest.mark.parametrize("field", ["reasoning_content", "reasoning"])
async def test_an_answer_in_place_of_the_reasoning(judge_of, server, exact, field):
    server.fault = lambda body: chat({"content": "", field: server.mind.reply(server.prompt(body))})
    await exact(judge_of(retries=0))
    server.fault = lambda body: chat({"content": None, field: 'Perhaps:\n{"q1": "A"}\nLet me see.'})
    assert isinstance((await judge_of().answer([PAIR]))[0], fd.TryAgain)


async def test_an_error_inside_a_200_is_the_servers(judge_of, server, exact):
    failed = chat(
        {"content": '{"q1": "A"}'}, finish_reason="error", error={"code": 502, "message": "Upstream died"}
    )
    server.once(failed)
    await exact(judge := judge_of())
    assert judge.usage.unusable == 0
    server.fault = lambda body: failed
    with pytest.raises(fd.OracleError, match=r"calibration failed.*502: Upstream died"):
        await (once := judge_of(retries=0)).calibrate(questions=12)
    with pytest.raises(fd.OracleError, match="calibration failed"):
        await (twice := judge_of(retries=1)).calibrate(questions=12)
    assert twice.usage.requests == once.usage.requests + 1


@pytest.mark.parametrize(
    "fault",
    [
        error(400, "System role not supported"),
        error(400, "Developer instruction is not enabled for models/gemma-3-27b-it"),
        error(500, "Conversation roles must alternate user/assistant/user/assistant/..."),
    ],
    ids=lambda fault: fault[1]["error"]["message"][:12],
)
async def test_a_server_without_system_messages(provider, judge_of, server, exact, fault):
    server.fault = lambda body: fault if "system" in body or body["messages"][1:] else None
    await exact(judge := judge_of(provider, retries=0))
    (remark,) = judge.remarks()
    assert "system message" in remark


async def test_loose_replies_without_a_schema(provider, judge_of, server, exact):
    def fault(body):
        scores = {
            name: str(score) for name, score in json.loads(server.mind.reply(server.prompt(body))).items()
        }
        return {"text": f"```json\n{json.dumps(scores)}\n```\nShe would, for example, use these."}

    server.fault = fault
    await exact(judge_of(provider, settings={"schema": False}, retries=0), "values")
    assert not any({"response_format", "output_config"} & {*body} for _, body in server.requests)


async def test_effort_and_extra_fields_are_sent(provider, judge_of, server):
    await judge_of(provider, settings={"reasoning_effort": "none", "extra_body": {"top_k": 1}}).answer([PAIR])
    ((_, body),) = server.requests
    assert (body["top_k"], body.get("reasoning_effort") or body["output_config"]["effort"]) == (1, "none")


@pytest.mark.parametrize("ending", ["", "/chat/completions"])
async def test_azure(judge_of, server, exact, monkeypatch, ending):
    monkeypatch.setenv("AZURE_OPENAI_API_KEY", "made-up-key")
    await exact(
        judge_of(settings={"base_url": f"{server.url}/openai/deployments/d{ending}?api-version=2024-10-21"})
    )
    assert set(server.paths) == {"/openai/deployments/d/chat/completions?api-version=2024-10-21"}
    assert server.requests[0][0]["api-key"] == "made-up-key"


FILTERS = [error(400, "The prompt triggered a policy.", code="content_filter"), {"end": "refused"}]


@pytest.mark.parametrize("algorithm", ["tournament", "values", None])
@pytest.mark.parametrize("refusal", FILTERS, ids=["filter", "model"])
async def test_a_blocked_item_is_named(judge_of, server, exact, refusal, algorithm):
    server.fault = lambda body: refusal if "sabre" in server.prompt(body) else None
    with pytest.raises(fd.OracleError, match="blocks the text of 'lot 5': reword it"):
        await exact(judge_of(texts={"lot 5": "A sabre."}), algorithm)
    with pytest.raises(fd.OracleError, match="blocks the persona of 'Ben'"):
        await exact(judge_of(texts={"Ben": "Wants a sabre."}), algorithm)


async def test_a_blocked_item_is_named_though_every_request_shows_it(judge_of, server):
    server.fault = lambda body: FILTERS[0] if "sabre" in server.prompt(body) else None
    queries = [fd.Rank("Ana", ITEMS, repeat=repeat) for repeat in range(20)]
    assert "the text of 'lot 5'" in str((await judge_of(texts={"lot 5": "A sabre."}).answer(queries))[0])


async def test_a_refusal_that_does_not_recur_blames_no_item(judge_of, server, exact):
    server.once(FILTERS[0])
    with anyio.fail_after(30):
        await exact(judge_of())


WORDINGS = {
    Cause.TOO_LARGE: [
        (400, "prompt is too long: 213462 tokens > 200000 maximum"),
        (400, "input length and `max_tokens` exceed context limit: 198157 + 21333 > 200000"),
        (400, "The input token count (1196265) exceeds the maximum number of tokens allowed (1048575)."),
        (400, "This model's maximum prompt length is 131072 but the request contains 537812 tokens."),
        (400, "Please reduce the length of the messages or completion."),
        (400, "The number of tokens to keep from the initial prompt is greater than the context length"),
        (400, "Trying to keep the first 5000 tokens when context the overflows."),
        (400, "Prompt contains 40000 tokens, too large for model with 32768 maximum context length"),
        (400, "Range of input length should be [1, 30720]"),
        (
            400,
            "'max_tokens' or 'max_completion_tokens' is too large: 4096. The maximum context length is",
        ),
        (400, "Your request exceeded model token limit: 8192"),
        (400, "Too many input tokens. Max input tokens: 8192"),
        (422, "Input validation error: `inputs` tokens + `max_new_tokens` must be <= 4096."),
        (429, "Request too large for gpt-4o on tokens per min (TPM): Limit 30000, Requested 31538."),
        (500, "Context size has been exceeded."),
        (413, ""),
    ],
    Cause.MAX_TOKENS: [
        (400, "max_tokens is too large: 4096. This model supports at most 2048 completion tokens"),
        (400, "Range of max_tokens should be [1, 2000]"),
        (400, "`max_tokens` must be less than or equal to `1024`, the maximum value for `max_tokens` is"),
    ],
    Cause.RATE_LIMIT: [
        (429, "Rate limit reached on tokens per minute (TPM): Limit 6000, Used 5034, Requested 1443."),
        (429, "Too many tokens, please wait before trying again."),
        (429, "insufficient_quota: see https://help.aliyun.com/zh/model-studio/error-code#token-limit"),
        (400, "ThrottlingException: Too many requests"),
        (529, "Overloaded"),
        (503, "Loading model"),
        (503, "server busy, please try again.  maximum pending requests exceeded"),
        (503, "This model is currently experiencing high demand. Please try again later."),
    ],
    Cause.SPENT: [
        (
            429,
            "insufficient_quota: You exceeded your current quota, please check your plan.",
        ),
        (429, "Free allocated quota exceeded."),
        (429, "Rate limit exceeded: free-models-per-day"),
        (402, "Insufficient Balance"),
    ],
    Cause.FILTERED: [
        (400, "Content Exists Risk"),
        (400, "Output blocked by content filtering policy"),
        (400, "Input data may contain inappropriate content."),
        (403, "This model requires moderation. Your input was flagged."),
    ],
    Cause.NOT_FOUND: [(404, "The model content-safety-8b does not exist")],
    Cause.PASSING: [
        (500, "context deadline exceeded"),
        (504, "Gateway Timeout"),
        (503, "Service Unavailable"),
    ],
    Cause.REJECTED: [(400, "Unsupported parameter: 'max_tokens'. Use 'max_completion_tokens' instead.")],
}


@pytest.mark.parametrize("cause", WORDINGS, ids=lambda cause: cause.name)
def test_other_servers_wordings(cause):
    for status, words in WORDINGS[cause]:
        echo = {"detail": [{"msg": words, "input": "A safety pin, too large for the context."}]}
        for body in (
            words,
            json.dumps({"error": {"message": words}}),
            json.dumps({"error": words}),
            json.dumps(echo),
        ):
            assert Complaint.of(status, body).cause(states_a_wait=False) is cause, body
