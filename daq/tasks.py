"""Ending asyncio tasks for certain."""

import asyncio
from typing import Any

_AGAIN_AFTER = 0.2  # s


async def cancel_all(*tasks: asyncio.Future[Any]) -> list[Any]:
    """Their results or exceptions. On Python 3.11 `wait_for`, which aiomqtt uses, can swallow one cancellation."""
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=_AGAIN_AFTER)
    return await asyncio.gather(*tasks, return_exceptions=True)
