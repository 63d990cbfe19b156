"""The pace at which an oracle is called."""

from __future__ import annotations

import anyio
import attrs


@attrs.define
class RateLimit:
    """Spaces requests `gap` seconds apart, so that no window of any length holds more than its share."""

    gap: float
    free_at: float = -float("inf")

    async def wait(self, requests: int) -> None:
        # Checked again after each sleep, since a hold may have come meanwhile.
        while (now := anyio.current_time()) < self.free_at:  # noqa: ASYNC110
            await anyio.sleep(self.free_at - now)
        self.free_at = now + requests * self.gap

    def hold(self, seconds: float) -> None:
        self.free_at = max(self.free_at, anyio.current_time() + seconds)
