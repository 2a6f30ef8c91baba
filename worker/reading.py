"""The job of a monitor's reading: an identification that also leaves a `signature` part."""

from collections.abc import Mapping

from netspectra.comparison.signature import Signature
from worker import comparison, translation
from worker.identification import StoredRequest
from worker.packing import pack_traces
from worker.store import Record, decode


class StoredSignature(Record):
    signature: Signature


def run(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    request = decode(StoredRequest, parts["request"])
    found, signature = comparison.fit(request.spec, parts["recording"], prior=True)
    return {
        "result": translation.to_result(found, request.reading).model_dump_json().encode(),
        "traces": pack_traces(found.traces),
        "signature": StoredSignature(signature=signature).model_dump_json().encode(),
    }
