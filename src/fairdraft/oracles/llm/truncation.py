"""Notices that a server read only a part of a prompt, from the tokens that it says it read.

The model's tokenizer is unknown, so a low count alone proves little. But a server that cuts reports the
same count however long the prompt is. So a prompt in doubt is sent once more, a sentence longer or shorter.
"""

from __future__ import annotations

import re
from typing import Literal

from fairdraft.oracles.llm.prompts import Prompt, Question
from fairdraft.oracles.llm.window import SMALLEST_WINDOW

_WORD = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]{1,2}|[^\s\u3040-\u9fff\uac00-\ud7af]+")
"""A word, or two characters of a script that has no spaces. Each takes a token at least."""
_USUAL_DENSITY, _HIGH_DENSITY = 1 / 4, 1 / 2
"""Tokens for each byte of UTF-8, which differs less between languages than tokens for each character."""


class TruncationCheck:
    """Holds each count of tokens against those that the server has given before."""

    def __init__(self) -> None:
        self._density: float | None = None
        """Tokens for each byte: of the first prompt read whole, or less where a recount showed it."""
        self._cut_counts: set[int] = set()
        self._in_doubt: dict[tuple[Question, ...], tuple[int, int]] = {}
        """The bytes and the count of each prompt that is to be sent again."""

    def check(self, prompt: Prompt, counted: int) -> Literal["whole", "cut", "unsure"]:
        """How much of the prompt was read. If "unsure", check it again at another length."""
        if counted < SMALLEST_WINDOW:
            return "whole"
        size, questions = len(prompt.text.encode()), tuple(prompt.questions)
        earlier_size, earlier_count = self._in_doubt.pop(questions, (size, None))
        recounted = earlier_size != size
        fewest = 0.9 * min(len(_WORD.findall(prompt.text)), len(prompt.text) / 4)
        if counted < fewest or (recounted and counted == earlier_count):
            self._cut_counts.add(counted)
            return "cut"
        if not recounted and self._is_suspect(counted, size):
            self._in_doubt[questions] = size, counted
            return "unsure"
        if recounted or self._density is None:
            self._density = min(counted / size, self._density or 1)
        return "whole"

    def _is_suspect(self, counted: int, size: int) -> bool:
        """Whether the count is low. One that looks like the size of a window need be only slightly so."""
        if counted in self._cut_counts:
            return True
        if any((counted + 2) % step < 6 for step in (500, 512)):
            return counted < 0.97 * size * (self._density or _HIGH_DENSITY)
        return counted < 0.85 * size * (self._density or _USUAL_DENSITY)
