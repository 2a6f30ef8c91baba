"""Create, list, read, reset and delete monitors."""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, HTTPException, Path, Query, Response

from api_schemas.monitors import NAME_PATTERN, Monitor, MonitorPage, MonitorSpec
from netspectra import InvalidInput, Recording
from service.context import ContextDep
from service.openapi import request_body
from service.problems import documented
from service.submission import Submission, SubmissionDep
from service.upload import Upload, UploadDep
from worker import judgement, lifecycle, monitors, translation, webhooks
from worker.monitors import MonitorRecord
from worker.store import Store, Transaction

router = APIRouter(prefix="/v1/monitors", tags=["monitors"])

NameDep = Annotated[
    str,
    Path(pattern=NAME_PATTERN, description="Letters, digits, `_`, `.` and `-`.", examples=["rig"]),
]
# A baseline holds only under the values of these that it was learnt with.
FIXED_FIELDS = ("dynamics", "excitation", "network", "baseline_readings")
# More than the largest unit needs.
AMPLE_SAMPLES = 100


def no_such_monitor() -> HTTPException:
    return HTTPException(404, "There is no such monitor. Create it with PUT /v1/monitors/{name}.")


def existing(store: Store, name: str) -> Monitor:
    if monitor := monitors.read(store, name):
        return monitor
    raise no_such_monitor()


async def addressed(submission: Submission, name: str) -> tuple[Submission, MonitorRecord]:
    """The monitor, and the submission with an idempotency key that holds for this one alone."""
    load = submission.context.store.load
    monitor = await to_thread.run_sync(load, MonitorRecord, monitors.monitor_key(name))
    if monitor is None:
        raise no_such_monitor()
    receipt_key = submission.receipt_key and f"{submission.receipt_key}:{monitor.id}"
    return replace(submission, receipt_key=receipt_key), monitor


@router.put(
    "/{name}",
    response_description="The monitor, which existed already.",
    responses={
        201: {"model": Monitor, "description": "The new monitor."},
        **documented(400, 404, 409, 413),
    },
    openapi_extra=request_body(MonitorSpec),
)
async def put_monitor(
    name: NameDep, context: ContextDep, upload: UploadDep, response: Response
) -> Monitor:
    """Create a monitor, or change its terms. The same spec again changes nothing.

    `dynamics`, `excitation`, `network` and `baseline_readings` are fixed by the first reading.
    """
    spec = await upload.read(context, _parse)
    if spec.webhook is not None:
        webhooks.check_url(spec.webhook, context.settings.webhook_hosts)
    created, monitor = await to_thread.run_sync(context.store.transact, partial(_put, name, spec))
    if created:
        response.status_code, response.headers["Location"] = 201, f"/v1/monitors/{name}"
    return monitor


@router.get("")
def list_monitors(
    context: ContextDep,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
) -> MonitorPage:
    """By name, with their states."""
    found = list(islice(monitors.every(context.store, cursor), limit + 1))
    return MonitorPage(
        items=[monitors.summary(each) for each in found[:limit]],
        next_cursor=found[limit - 1].name if found[limit:] else None,
    )


@router.get("/{name}", responses=documented(404))
def read_monitor(name: NameDep, context: ContextDep) -> Monitor:
    """The state, the baseline, and the latest reading with its evidence."""
    return existing(context.store, name)


@router.post("/{name}/baseline", responses=documented(400, 404, 413))
async def reset_baseline(name: NameDep, submission: SubmissionDep) -> Monitor:
    """Accept the network as it is now: the next readings form a new baseline. History stays."""
    submission, _ = await addressed(submission, name)

    def reset(transaction: Transaction) -> str:
        if (found := monitors.load(transaction, name)) is None:
            raise no_such_monitor()
        monitor, intake = found
        judgement.start_over(transaction, monitor, intake.readings)
        return monitor.id

    await submission.commit(reset)
    return await to_thread.run_sync(existing, submission.context.store, name)


@router.delete("/{name}", status_code=204, responses=documented(404))
def delete_monitor(name: NameDep, context: ContextDep) -> None:
    """Erase the monitor, its history and its pending readings. Ended jobs expire as usual."""
    pending = context.store.transact(partial(monitors.erase, name=name))
    if pending is None:
        raise no_such_monitor()
    for job_id in pending:
        lifecycle.delete(context.store, job_id)


def _parse(upload: Upload) -> MonitorSpec:
    if upload.multipart:
        raise InvalidInput("A monitor's spec is JSON. Files go to its readings.")
    spec = upload.parse(MonitorSpec)
    if spec.options.method != "auto":
        raise InvalidInput.at(
            ("options", "method"), 'must be "auto": a monitor needs error bars, and "dmd" has none.'
        )
    # Refuse now what would make every reading fail.
    silence = Recording.from_array([0] * AMPLE_SAMPLES, dt=1 if spec.dt is None else spec.dt)
    translation.check(spec, silence)
    window = spec.window
    if window and window.start is not None and window.end is not None and window.end < window.start:
        raise InvalidInput.at(("window",), "ends before it starts. Swap start and end.")
    return spec


def _put(name: str, spec: MonitorSpec, transaction: Transaction) -> tuple[bool, Monitor]:
    if (found := monitors.load(transaction, name)) is None:
        transaction.store.require_room()
        return True, monitors.create(transaction, name, spec)
    monitor, intake = found
    changed = [each for each in FIXED_FIELDS if getattr(spec, each) != getattr(monitor.spec, each)]
    if changed and not intake.readings:
        return False, monitors.create(transaction, name, spec)
    if changed:
        raise HTTPException(
            409,
            f"The monitor has readings, so {' and '.join(changed)} cannot change. Delete it "
            "first, or choose another name.",
        )
    if spec != monitor.spec:
        judgement.set_terms(transaction, monitor, spec)
    return False, monitors.view(monitor, intake)
