"""The identification job: `request` and `recording` in; `result`, `traces` and `signature` out."""

from collections.abc import Mapping

from api_schemas.reading import Reading
from api_schemas.spec import EXAMPLE, IdentificationRequest, Spec
from netspectra import Recording
from worker import signatures, translation
from worker.packing import pack_recording, pack_traces, unpack_recording
from worker.store import Record, decode


class StoredRequest(Record):
    spec: Spec
    reading: Reading | None


def to_parts(spec: Spec, recording: Recording, reading: Reading | None) -> dict[str, bytes]:
    return {
        "request": StoredRequest(spec=spec, reading=reading).model_dump_json().encode(),
        "recording": pack_recording(recording),
    }


def warm_up() -> None:
    """Run a tiny job, so that caches filled on first use are filled before a fork."""
    example = IdentificationRequest(**EXAMPLE)
    recording = translation.to_recording(example.experiments, example.dt)
    run(to_parts(example.spec, recording, None))


def run(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    request = decode(StoredRequest, parts["request"])
    found, signed = signatures.identify(request.spec, unpack_recording(parts["recording"]))
    return {
        "result": translation.to_result(found, request.reading).model_dump_json().encode(),
        "traces": pack_traces(found.traces),
        **signed,
    }
