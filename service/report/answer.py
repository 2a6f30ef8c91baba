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
    whole = result.diagnostics.moments_basis == "resolved_spectrum"
    sentences = []
    if connectivity := result.algebraic_connectivity:
        sentences.append(
            "The algebraic connectivity, which tells how well the network holds together where it "
            f"is weakest, is {_amount(connectivity)}{'' if whole else ', as the sensors feel it'}."
        )
    if mean := result.degrees.mean:
        sentences.append(f"The mean degree, or total edge weight at a node, is {_amount(mean)}.")
    else:
        lacking = "degrees" if connectivity else "connectivity and degrees"
        sentences.append(f"The network's {lacking} cannot be told from these data.")
    if result.unweighted and (count := result.unweighted.degrees.mean):
        sentences.append(f"The mean number of connections is {_amount(count)}.")
    if whole:
        sentences.append("There is an eigenvalue for each node, so the graph needs no assumption.")
    if result.warnings:
        sentences.append(
            "Read the warnings before you rely on this." if mean else "The warnings say why."
        )
    return " ".join(sentences)


def _amount(found: Estimate) -> str:
    """A value alone would promise too much where the interval is wide."""
    ends = rounding.interval(found)
    if ends is None:
        return f"roughly {rounding.number(found.value, 2)}"
    if rounding.is_vague(found, NARROW):
        return f"probably {ends}"
    return f"about {rounding.significant(found.value)}"
