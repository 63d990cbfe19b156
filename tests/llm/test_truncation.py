"""Servers that cut a prompt in silence, whatever their window and their tokenizer."""

import random

import pytest

from fairdraft.oracles.llm.prompts import Card, Prompt, Question
from fairdraft.oracles.llm.truncation import TruncationCheck

# A phrase, and the characters that a token takes.
LANGUAGES = {
    "English": ("a walnut upright, tuned last spring ", 4.3),
    "German": ("ein gestimmtes Klavier aus Nussbaumholz ", 3.0),
    "Hindi": ("अखरोट की लकड़ी का पियानो ", 1.5),
    "Chinese": ("一架去年春天调过音的胡桃木钢琴", 1.2),
}


def verdicts(check, language, tokens, count):
    """On a prompt of about so many tokens, which a server counts by `count(its true tokens)`."""
    phrase, characters = LANGUAGES[language]
    item = Card.of(description=phrase * int(tokens * characters / len(phrase)))
    found = []
    for again in (False, True):
        prompt = Prompt([Question(Card.of(name="Ana"), (item,))], again=again)
        true = len(prompt.instructions) // 4 + int(len(prompt.data) / characters)
        found.append(check.check(prompt, count(true)))
        if found[-1] != "unsure":
            break
    return found


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize(("tokens", "kept"), [(4100, 2050), (2100, 2048), (3100, 3000), (2900, 1391)])
def test_the_first_prompt_is_cut(language, tokens, kept):
    assert verdicts(TruncationCheck(), language, tokens, lambda true: kept)[-1] == "cut"


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_later_prompt_is_cut_to_any_count(language):
    check = TruncationCheck()
    assert verdicts(check, language, 1200, lambda true: true)[-1] == "whole"
    assert verdicts(check, language, 1700, lambda true: 1391)[-1] == "cut"
    assert verdicts(check, language, 1400, lambda true: 1391)[-1] == "cut"


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("thrift", [0.75, 1, 1.5])
def test_whole_prompts_are_believed_and_seldom_sent_twice(language, thrift):
    check, draw = TruncationCheck(), random.Random(0)
    found = [
        verdicts(check, language, draw.randrange(200, 4000), lambda true: int(true * thrift))
        for _ in range(100)
    ]
    assert {one[-1] for one in found} == {"whole"}
    assert sum(len(one) - 1 for one in found) <= 4
