"""Probes and metrics. They need no token."""

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

import netspectra
from api_schemas.health import Health, Readiness
from service.context import ContextDep
from service.problems import RETRY_AFTER, documented
from worker import queues
from worker.store import key

router = APIRouter(tags=["operations"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def read_health() -> Health:
    """The HTTP front end is alive."""
    return Health(version=netspectra.__version__)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
def read_readiness(context: ContextDep) -> Readiness:
    """The store takes new work, and a worker is there to do it."""
    store = context.probed_store
    store.require_room()
    # XX writes nothing to a key that is absent, but a store that takes no writes refuses it.
    store.redis.set(key("probe"), "", xx=True)
    if not (workers := queues.count_workers(store)):
        raise HTTPException(503, "No worker is running. Jobs are accepted, and wait.", RETRY_AFTER)
    return Readiness(workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(request: Request) -> PlainTextResponse:
    """In Prometheus's text format."""
    text = generate_latest(request.app.state.metrics)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
