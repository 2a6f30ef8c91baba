"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from anyio import CapacityLimiter
from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry

import netspectra
from service import access, openapi, parameters, problems
from service.context import Context
from service.metrics import StoreCollector
from service.observation import Observation
from service.pacing import Pacing
from service.routers import (
    batches,
    comparisons,
    health,
    identifications,
    jobs,
    monitors,
    page,
    previews,
    readings,
    reports,
    simulations,
)
from service.settings import Settings
from service.waiting import Endings
from worker.store import Store

# Probes and scrapes are commonly given 5 or 10 s.
PROBE_SECONDS = 3

# Under /v1, behind the token if there is one.
GUARDED_ROUTERS = [
    identifications.router,
    jobs.router,
    batches.router,
    simulations.router,
    comparisons.router,
    monitors.router,
    readings.router,
    previews.router,
    reports.router,
]
OPEN_ROUTERS = [
    health.router,
    page.router,
]


def create_app(settings: Settings) -> FastAPI:
    if settings.redis_url is None:
        raise ValueError("The application needs a redis_url; `netspectra serve` provides one.")
    context = Context(
        settings,
        Store.at(settings.redis_url),
        Store.at(settings.redis_url, PROBE_SECONDS),
        Endings(settings.redis_url),
        parsing_threads=CapacityLimiter(4),
        parsing_processes=CapacityLimiter(2),
    )

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        listener = asyncio.create_task(context.endings.listen())
        yield
        listener.cancel()
        await asyncio.wait([listener])
        context.store.redis.close()
        context.probed_store.redis.close()

    app: FastAPI = FastAPIOffline(
        title="netspectra",
        summary="Laplacian spectrum and degrees of a network, from a few sensors on it.",
        version=netspectra.__version__,
        lifespan=lifespan,
        redoc_url=None,
        static_url="/docs/assets",
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    app.state.metrics = CollectorRegistry()
    app.state.metrics.register(StoreCollector(context.probed_store))
    app.add_middleware(Pacing)
    app.add_middleware(Observation, registry=app.state.metrics)
    problems.install(app)

    guard = access.require_token if settings.tokens else access.refuse_other_sites
    refusals = problems.documented(401 if settings.tokens else 403, 422, 503)
    checks = [Depends(guard), Depends(parameters.refuse_unknown)]
    for router in GUARDED_ROUTERS:
        app.include_router(router, dependencies=checks, responses=refusals)
    for router in OPEN_ROUTERS:
        app.include_router(router)
    openapi.complete(app)
    return app
