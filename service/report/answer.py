"""An identification's answer in plain words."""

from api_schemas.identification import Estimate, IdentificationResult
from service.report import rounding
from service.report.document import counted

# An interval narrower than this share of its value is told as one number.
NARROW = 0.05


def headline(result: IdentificationResult) -> str:
    found = [each for each in result.eigenvalues if each.re or each.im]
    resolved = sum(bool(each.resolved) for each in found)
    basis = result.diagnostics.moments_basis
    if not (found or result.algebraic_connectivity or result.degrees.mean):
        return "This recording gives no answer"
    if result.method == "dmd":
        return f"{counted(len(found), 'non-zero eigenvalue')} found, without error bars"
    if basis == "resolved_spectrum":
        return "The whole spectrum is resolved"
    if not resolved:
        if basis == "graph_prior":
            return "No eigenvalue is resolved, so the estimates rest on an assumption"
        return "No eigenvalue is resolved"
    verb = "is" if resolved == 1 else "are"
    if resolved == len(found):
        return f"{counted(resolved, 'non-zero eigenvalue')} {verb} resolved"
    return f"{resolved} of the {len(found)} non-zero eigenvalues found {verb} resolved"


def explanation(result: IdentificationResult) -> str:
    sentences = []
    if connectivity := result.algebraic_connectivity:
        sentences.append(
            "The algebraic connectivity, which tells how well the network holds together where it "
            f"is weakest, is {_amount(connectivity)}."
        )
    if mean := result.degrees.mean:
        sentences.append(f"The mean degree, or total edge weight at a node, is {_amount(mean)}.")
    if result.unweighted and (count := result.unweighted.degrees.mean):
        sentences.append(f"The mean number of connections is {_amount(count)}.")
    if not mean:
        lacking = "degrees" if connectivity else "connectivity and degrees"
        sentences.append(f"The network's {lacking} cannot be told from these data.")
    if result.diagnostics.moments_basis == "resolved_spectrum":
        sentences.append(result.diagnostics.moments_assume or "")
    elif result.warnings:
        sentences.append(
            "Read the warnings before you rely on this." if mean else "The warnings say why."
        )
    return " ".join(sentences)


def _amount(found: Estimate) -> str:
    """A value alone would promise too much where the interval is wide."""
    if found.low is None and found.high is None:
        return f"roughly {rounding.number(found.value, 2)}"
    if found.low is None or found.high is None:
        return str(rounding.interval(found))
    if found.high - found.low > NARROW * abs(found.value):
        return f"probably {rounding.interval(found)}"
    return f"about {rounding.number(found.value, 3)}"
