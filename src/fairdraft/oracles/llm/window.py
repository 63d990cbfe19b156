"""Learns how large a request a server takes, from its rejections and from its counts of tokens."""

from __future__ import annotations

import re
from typing import Literal

from fairdraft.oracles.llm.prompts import Prompt

CHARACTERS_PER_TOKEN = 3.5
"""A cautious figure for English."""
FEWEST_REPLY_TOKENS = 128
SMALLEST_WINDOW = 250
"""A lower count of tokens is no sign of a window. Some servers report a placeholder."""

_WORD = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]{1,2}|[^\s\u3040-\u9fff\uac00-\ud7af]+")
"""A word, or two characters of a script that has no spaces. Each takes a token at least."""


class Window:
    """The longest prompt and the longest reply to ask for. Both start at the user's limits."""

    def __init__(self, max_characters: int, max_tokens: int) -> None:
        self.characters = self._max_characters = max_characters
        self.reply_tokens = self._max_tokens = max_tokens
        self._needed_for_reply = FEWEST_REPLY_TOKENS
        self._tokens_read = self._characters_read = 0
        self._unsure: dict[object, int] = {}
        """The length of each prompt in doubt, by its questions and its count."""

    def fits(self, prompt: Prompt) -> bool:
        """Whether to send it as it is. One that cannot be divided is worth a try at any size."""
        return prompt.size <= self.characters or not prompt.divisible

    def shrink(self, prompt: Prompt, reply_tokens: int, *, reply_only: bool) -> bool:
        """Lower a limit after this request was rejected as too large. False if neither can go lower.

        Servers differ in whether the reply's allowance counts, so the two are lowered in step.
        """
        if reply_tokens > self.reply_tokens or not self.fits(prompt):
            return True  # Another request has done so meanwhile.
        if reply_only or not prompt.divisible:
            self.reply_tokens = min(reply_tokens, max(reply_tokens // 2, FEWEST_REPLY_TOKENS))
            return self.reply_tokens < reply_tokens
        if reply_tokens // 2 >= max(self._needed_for_reply, prompt.size / CHARACTERS_PER_TOKEN / 4):
            self.reply_tokens = reply_tokens // 2
        else:
            self.characters = prompt.size * 2 // 3
        return True

    def make_room(self, prompt: Prompt, reply_tokens: int, tokens: tuple[int, int] | None) -> bool:
        """Leave more room after this request's reply was cut off. False if there is none to give."""
        if tokens and tokens[1] < 0.9 * reply_tokens:  # It met the end of the window, not of its allowance.
            if not prompt.divisible or sum(tokens) < SMALLEST_WINDOW:
                return False
            self.characters = min(self.characters, prompt.size * 2 // 3)
            return True
        self.reply_tokens = self._needed_for_reply = min(2 * reply_tokens, self._max_tokens)
        return self.reply_tokens > reply_tokens

    def coverage(self, prompt: Prompt, counted: int) -> Literal["whole", "cut", "unsure"]:
        """How much of a prompt the server read, by the tokens that it counted. A cut lowers the limit.

        Fewer tokens than words prove a cut. A count that is only low, and a round number, is unsure: send
        the prompt again at another length, and the same count proves it.
        """
        size, seen = len(prompt.text), (tuple(prompt.questions), counted)
        if counted < SMALLEST_WINDOW:
            return "whole"
        if (
            counted < 0.9 * min(len(_WORD.findall(prompt.text)), size / 4)
            or self._unsure.get(seen, size) != size
        ):
            # Ollama keeps half of its window, so twice the count may still fit.
            self.characters = min(self.characters, prompt.size * 2 // 3, 6 * counted)
            return "cut"
        expected = size * self._tokens_read / self._characters_read if self._tokens_read else size / 4
        is_round = any((counted + 2) % step < 6 for step in (500, 512))
        if is_round and counted < 0.97 * expected and seen not in self._unsure:
            self._unsure[seen] = size
            return "unsure"
        self._tokens_read += counted
        self._characters_read += size
        return "whole"

    def remarks(self) -> list[str]:
        """A sentence if a limit has been lowered."""
        limits = [f"prompts to {self.characters:,} characters"] * (self.characters < self._max_characters)
        limits += [f"replies to {self.reply_tokens:,} tokens"] * (self.reply_tokens < self._max_tokens)
        return [f"A request was too large for the server, so the judge kept {' and '.join(limits)}."] * bool(
            limits
        )
