"""Awaits blocking work on the server's threads."""

import asyncio
from collections.abc import Callable
from typing import TypeVar, cast

from hearline.gateway.calls.context import CallContext
from hearline.mrcp.actions import Job

_Value = TypeVar("_Value")


async def off_loop(context: CallContext, work: Callable[[], _Value]) -> _Value:
    """If this is cancelled, the work still runs to its end."""
    job, done = Job("load", work), asyncio.Event()
    context.loaders.submit(job.run, done.set)
    await done.wait()
    if job.error:
        raise job.error
    return cast(_Value, job.value)
