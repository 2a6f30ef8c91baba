"""HTML reports of jobs and monitors."""

from collections.abc import Callable
from functools import partial
from typing import TypeVarTuple

from anyio import CapacityLimiter, to_process, to_thread
from fastapi import APIRouter, HTTPException
from fastapi.responses import HTMLResponse

from api_schemas.identification import IdentificationResult
from service.context import ContextDep
from service.problems import RETRY_AFTER, documented
from service.report.document import POLICY
from service.report.job import IDENTIFICATION_PARTS, job_report
from service.report.monitor import MOST_READINGS, monitor_report
from service.routers.jobs import JobIdDep, no_such_job
from service.routers.monitors import NameDep, existing
from service.waiting import WaitDep
from worker import monitors, records

router = APIRouter(prefix="/v1", tags=["reports"], default_response_class=HTMLResponse)

Arguments = TypeVarTuple("Arguments")
# Drawing holds the interpreter's lock for about a second, so it gets processes of its own.
_drawing_processes = CapacityLimiter(2)


@router.get("/jobs/{id}/report", responses=documented(404, 409))
async def read_job_report(
    job_id: JobIdDep, context: ContextDep, wait_seconds: WaitDep
) -> HTMLResponse:
    """One self-contained HTML file, once the job has ended. A failed job's gives the cause."""
    store = context.store
    job = await context.endings.wait(job_id, partial(records.read_job, store, job_id), wait_seconds)
    if job is None:
        raise no_such_job()
    if not job.ended:
        message = f"The job is still {job.status}. Ask again later, or send Prefer: wait=30."
        raise HTTPException(409, message, RETRY_AFTER)
    parts = {}
    for name in IDENTIFICATION_PARTS if isinstance(job.result, IdentificationResult) else ():
        if (part := await to_thread.run_sync(records.read_part, store, job_id, name)) is None:
            raise no_such_job()
        parts[name] = part
    return await _draw(job_report, job, parts)


@router.get("/monitors/{name}/report", responses=documented(404))
async def read_monitor_report(name: NameDep, context: ContextDep) -> HTMLResponse:
    """One self-contained HTML file: the state, and the latest readings against the baseline."""
    store = context.store
    monitor = await to_thread.run_sync(existing, store, name)
    # Counted from the last that was judged, so that a backlog does not hide the history.
    newest = monitor.readings - monitor.pending
    readings = await to_thread.run_sync(monitors.readings, store, name, newest, MOST_READINGS)
    return await _draw(monitor_report, monitor, readings)


async def _draw(report: Callable[[*Arguments], str], *arguments: *Arguments) -> HTMLResponse:
    page = await to_process.run_sync(report, *arguments, limiter=_drawing_processes)
    headers = {
        "Content-Security-Policy": f"{POLICY}; frame-ancestors 'self'",
        "Cache-Control": "private, no-cache",
    }
    return HTMLResponse(page, headers=headers)
