"""What every route may need: the settings, the store, and a way to wait."""

from dataclasses import dataclass
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, Request

from service.settings import Settings
from service.waiting import Endings
from worker.store import Store


@dataclass(frozen=True)
class Context:
    settings: Settings
    store: Store
    # The same store for probes, which must answer in time even if it hangs.
    probed_store: Store
    endings: Endings
    # Parsing has its own places, so that it cannot take every thread from the quick routes.
    parsing_threads: CapacityLimiter
    parsing_processes: CapacityLimiter


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


ContextDep = Annotated[Context, Depends(_context)]
