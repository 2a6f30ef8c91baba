"""Run the application under uvicorn."""

import logging
import socket
from contextlib import suppress

import uvicorn
from redis import RedisError

from service.app import create_app
from service.settings import Settings
from service.waiting import Endings

log = logging.getLogger(__name__)

# For uploads in flight at SIGTERM.
GRACE_SECONDS = 5


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, endings: Endings) -> None:
        super().__init__(config)
        self._endings = endings

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._endings.release()
        await super().shutdown(sockets)


def run(settings: Settings, listener: socket.socket) -> None:
    app = create_app(settings)
    with suppress(RedisError):
        for risk in app.state.context.store.risks():
            log.warning("Check the store's configuration: %s", risk)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=GRACE_SECONDS,
        # Longer than clients keep an idle connection, so that they are the ones to close it.
        timeout_keep_alive=75,
    )
    _Server(config, app.state.context.endings).run([listener])
