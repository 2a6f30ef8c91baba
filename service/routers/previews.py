"""Show how an upload would be read."""

from contextlib import ExitStack
from itertools import islice

import numpy as np
from fastapi import APIRouter

from api_schemas.previews import Preview, PreviewSpec, PreviewTrace
from netspectra import InvalidInput, Recording
from netspectra.arrays import RealArray
from service.context import ContextDep
from service.openapi import request_body
from service.problems import documented
from service.readers import read_recording
from service.upload import Upload, UploadDep

# Enough for a plot on a screen, in a reply of about a megabyte at most.
MAX_POINTS = 400
MAX_EXPERIMENTS = 4
MAX_SIGNALS = 16

router = APIRouter(prefix="/v1/previews", tags=["previews"])

_FORM = request_body(spec=PreviewSpec)
_FORM["requestBody"]["content"]["multipart/form-data"]["schema"]["required"] = ["files"]


@router.post("", openapi_extra=_FORM, responses=documented(400, 413))
async def create_preview(upload: UploadDep, context: ContextDep) -> Preview:
    """Read `files` as an identification would, and say how. Nothing is stored.

    The form is that of an identification, but `spec` and its `dynamics` may be left out.
    """
    return await upload.read(context, _preview)


def _preview(upload: Upload) -> Preview:
    if not upload.files:
        raise InvalidInput.at(("files",), "is missing. With curl: -F files=@data.csv")
    spec = upload.parse(PreviewSpec) if upload.document else PreviewSpec()
    with ExitStack() as stack:
        files = [(name, stack.enter_context(path.open("rb"))) for name, path in upload.files]
        whole, reading = read_recording(files, spec.table, spec.dt)
    used = whole.window(spec.window.start, spec.window.end) if spec.window else whole
    return Preview(
        files=reading.files,
        warnings=reading.warnings,
        experiments=len(used.experiments),
        samples=sum(len(run.time) for run in used.experiments),
        traces=_traces(whole),
    )


def _traces(recording: Recording) -> list[PreviewTrace]:
    traces = []
    for number, run in enumerate(recording.experiments[:MAX_EXPERIMENTS]):
        for name, values in islice((*run.channels.items(), *run.inputs.items()), MAX_SIGNALS):
            shown = _extremes(values)
            traces.append(
                PreviewTrace(
                    experiment=number,
                    name=name,
                    role="input" if name in run.inputs else "channel",
                    time=run.time[shown].tolist(),
                    values=values[shown].tolist(),
                )
            )
    return traces


def _extremes(values: RealArray) -> list[int]:
    """The ends, and the least and greatest of each stretch. Every n-th sample would alias."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) <= MAX_POINTS:
        return list(known)
    shown = {known[0], known[-1]}
    for rows in np.array_split(known, MAX_POINTS // 2 - 1):
        shown |= {rows[values[rows].argmin()], rows[values[rows].argmax()]}
    return sorted(shown)
