"""A task group for work that runs beside a caller's own block."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator

import anyio
from anyio.abc import TaskGroup


@contextlib.asynccontextmanager
async def background() -> AsyncIterator[TaskGroup]:
    """Its tasks are cancelled when the block ends, and an error comes out as it was raised."""
    try:
        async with anyio.create_task_group() as group:
            yield group
            group.cancel_scope.cancel()
    except BaseExceptionGroup as wrapped:
        if len(wrapped.exceptions) > 1:
            raise
        error = wrapped.exceptions[0]
    else:
        return
    raise error  # Outside the handler, or the group would become its context.
