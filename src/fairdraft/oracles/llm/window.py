"""Learns how large a request a server takes, from those that it rejects or cuts."""

from __future__ import annotations

from fairdraft.oracles.llm.prompts import Prompt

CHARACTERS_PER_TOKEN = 3.5
"""A cautious figure for English."""
FEWEST_REPLY_TOKENS = 128
SMALLEST_WINDOW = 250
"""A lower count of tokens is no sign of a window. Some servers report a placeholder."""


class Window:
    """The longest prompt and the longest reply to ask for. Both start at the user's limits."""

    def __init__(self, max_characters: int, max_tokens: int) -> None:
        self.characters = self._max_characters = max_characters
        self.reply_tokens = self._max_tokens = max_tokens
        self._needed_for_reply = FEWEST_REPLY_TOKENS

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

    def shrink_after_cut(self, prompt: Prompt, counted: int) -> None:
        """Lower the limit after the server read only so many tokens of this prompt."""
        # Ollama keeps half of its window, so twice the count may still fit.
        likely = int(1.7 * counted * CHARACTERS_PER_TOKEN)
        self.characters = min(self.characters, prompt.size * 2 // 3, likely)

    def remarks(self) -> list[str]:
        """A sentence if a limit has been lowered."""
        limits = []
        if self.characters < self._max_characters:
            limits.append(f"prompts to {self.characters:,} characters")
        if self.reply_tokens < self._max_tokens:
            limits.append(f"replies to {self.reply_tokens:,} tokens")
        if not limits:
            return []
        return [f"A request was too large for the server, so the judge kept {' and '.join(limits)}."]
