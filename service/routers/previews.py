"""Show how an upload would be read."""

from itertools import islice

from fastapi import APIRouter

from api_schemas.previews import Preview, PreviewSpec, PreviewTrace
from netspectra import InvalidInput, Recording
from service.context import ContextDep
from service.openapi import request_body
from service.problems import documented
from service.recordings import read_files
from service.upload import Upload, UploadDep
from worker.thinning import outline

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
    whole, reading = read_files(spec, upload.files)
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
            shown = outline(values, MAX_POINTS)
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
