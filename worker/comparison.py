"""The comparison job. Parts: `request`, and two sides' signatures or recordings in; `result` out.

They are copies, because their jobs may expire while this one waits. A recording stands in where
a job left no signature, as under method "dmd", and is fitted here.
"""

from collections.abc import Mapping

from pydantic import BaseModel

from api_schemas import comparisons as reply
from api_schemas.comparisons import ComparisonRequest
from api_schemas.identification import Caveat, Complex, Eigenvalue, IdentificationResult
from api_schemas.spec import Spec
from netspectra.comparison.questions import answer
from netspectra.comparison.results import Comparison, Finding
from netspectra.comparison.signature import Signature, observe
from worker import translation
from worker.identification import StoredRequest
from worker.packing import unpack_recording
from worker.records import parts_key, read_part
from worker.signatures import unpack_signature
from worker.store import Record, Store, decode


class StoredSide(BaseModel):
    spec: Spec
    eigenvalues: list[Eigenvalue] | None  # None: its part is a recording


class StoredComparison(Record):
    request: ComparisonRequest
    first: StoredSide
    second: StoredSide


def copy_side(store: Store, job_id: str) -> tuple[StoredSide, bytes] | None:
    """Of an identification that has succeeded, unless it has gone."""
    request, result, part = store.redis.hmget(parts_key(job_id), ["request", "result", "signature"])
    signed, part = part is not None, part or read_part(store, job_id, "recording")
    if request is None or part is None:
        return None
    eigenvalues = decode(IdentificationResult, result).eigenvalues if signed else None
    return StoredSide(spec=decode(StoredRequest, request).spec, eigenvalues=eigenvalues), part


def to_parts(stored: StoredComparison, first: bytes, second: bytes) -> dict[str, bytes]:
    return {"request": stored.model_dump_json().encode(), "first": first, "second": second}


def run(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    stored = decode(StoredComparison, parts["request"])
    request, unit = stored.request, translation.to_unit(stored.first.spec.dynamics)
    first, before = _opened(stored.first, parts["first"])
    second, after = _opened(stored.second, parts["second"])
    found = answer(
        request.question, before, after, unit, request.false_alarm_rate, request.min_change
    )
    result = reply.ComparisonResult(
        **dict(to_evidence(found)),
        question=request.question,
        answer=found.answer,
        false_alarm_rate=request.false_alarm_rate,
        min_change=request.min_change,
        first=reply.Side(job=request.first, eigenvalues=first),
        second=reply.Side(job=request.second, eigenvalues=second),
    )
    return {"result": result.model_dump_json().encode()}


def _opened(side: StoredSide, part: bytes) -> tuple[list[Eigenvalue], Signature]:
    if side.eigenvalues is not None:
        return side.eigenvalues, unpack_signature(part)
    spec = side.spec
    unit, network = translation.to_unit(spec.dynamics), translation.to_network(spec.network)
    found, signature = observe(unpack_recording(part), unit, network, spec.excitation)
    return translation.to_result(found).eigenvalues, signature


def to_evidence(found: Comparison) -> reply.Evidence:
    return reply.Evidence(
        p_value=found.p_value,
        reason=found.reason,
        findings=[_finding(each) for each in found.findings],
        bulk=_finding(found.bulk) if found.bulk else None,
        edge=_finding(found.edge) if found.edge else None,
        detectable_change=found.detectable_change,
        warnings=[Caveat.model_validate(each, from_attributes=True) for each in found.warnings],
    )


def _finding(found: Finding) -> reply.Finding:
    first, second = (
        None if value is None else Complex(re=value.real, im=value.imag)
        for value in (found.first, found.second)
    )
    return reply.Finding(**vars(found) | {"first": first, "second": second})
