"""The comparison job. Parts: `request`, `first` and `second` (recordings) in, `result` out.

It fits both recordings again, so the answer does not depend on the method or the version that
identified them.
"""

from collections.abc import Mapping

from api_schemas import comparisons as reply
from api_schemas.comparisons import ComparisonRequest
from api_schemas.identification import Caveat, Complex
from api_schemas.spec import Spec
from netspectra import Identification
from netspectra.comparison.questions import answer
from netspectra.comparison.results import Comparison, Finding
from netspectra.comparison.signature import Signature, observe
from worker import translation
from worker.packing import unpack_recording
from worker.store import Record, decode


class StoredComparison(Record):
    request: ComparisonRequest
    first: Spec
    second: Spec


def to_parts(stored: StoredComparison, first: bytes, second: bytes) -> dict[str, bytes]:
    """The recordings are copied, because their jobs may expire while this one waits."""
    return {"request": stored.model_dump_json().encode(), "first": first, "second": second}


def run(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    stored = decode(StoredComparison, parts["request"])
    request = stored.request
    first, before = fit(stored.first, parts["first"], prior=False)
    second, after = fit(stored.second, parts["second"], prior=False)
    unit = first.diagnostics.unit
    found = answer(
        request.question, before, after, unit, request.false_alarm_rate, request.min_change
    )
    result = reply.ComparisonResult(
        **dict(to_evidence(found)),
        question=request.question,
        answer=found.answer,
        false_alarm_rate=request.false_alarm_rate,
        min_change=request.min_change,
        first=reply.Side(job=request.first, eigenvalues=translation.to_result(first).eigenvalues),
        second=reply.Side(
            job=request.second, eigenvalues=translation.to_result(second).eigenvalues
        ),
    )
    return {"result": result.model_dump_json().encode()}


def fit(spec: Spec, recording: bytes, *, prior: bool) -> tuple[Identification, Signature]:
    unit, network = translation.to_unit(spec.dynamics), translation.to_network(spec.network)
    return observe(unpack_recording(recording), unit, network, spec.excitation, prior=prior)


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
