"""Let a burst of requests in a few at a time, so that a probe need not wait behind them all."""

import asyncio

from starlette.types import ASGIApp, Receive, Scope, Send

from service.observation import QUIET_ROUTES

# Each takes the event loop about a millisecond to start.
STARTS_PER_TURN = 4


class Pacing:
    """ASGI middleware. It does not limit how many requests are in progress."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._starts = asyncio.Semaphore(STARTS_PER_TURN)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"] not in QUIET_ROUTES:
            async with self._starts:
                await asyncio.sleep(0)
        await self._app(scope, receive, send)
