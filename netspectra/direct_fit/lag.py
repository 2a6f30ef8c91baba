"""Notice a slow sensor, whose catching up passes for a large eigenvalue.

A network's modes start at independent sizes. A sensor's lag starts at whatever size cancels the
other modes' first value, if it was just put in place, or their first slope, if it had settled.
Quick sensors that all sit away from where the motion starts look the same, so the value is kept.
"""

from dataclasses import replace

import numpy as np
from scipy.special import exprel

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.projection import Fit
from netspectra.direct_fit.spectrum import Line, Spectrum
from netspectra.direct_fit.verdict import Verdict

# A lag is only told apart where its value is this many times the next.
APART = 2.0
# Independent sizes cancel this well in so many series about once in three hundred times.
CANCELS, LEAST_SERIES = 0.97, 4
# Series that are one pattern repeated hold less than this share in a second one, and prove nothing.
SECOND_PATTERN = 0.1
# A quick sensor on a driven node has residues of one sign. These cancel to less than this share.
RESIDUE_LEFT = 0.3


def possible_lag(spectrum: Spectrum) -> Line | None:
    fit = spectrum.analysis.fit
    if len(spectrum.lines) < 2 or fit.modes.paired.any() or not fit.blocks[0].in_time:
        return None
    *_, below, top = sorted(spectrum.lines, key=lambda line: abs(line.value))
    if abs(top.value) < APART * abs(below.value) or len(top.modes) > 1:
        return None
    return top if (_answers_slowly(fit) if fit.driven else _holds_back(fit, *top.modes)) else None


def with_lag_doubted(verdict: Verdict, step: float) -> Verdict:
    spectrum, fit = verdict.spectrum, verdict.spectrum.analysis.fit
    if not (verdict.usable and (top := possible_lag(spectrum))):
        return verdict
    seconds = step / abs(fit.modes.rates[top.modes[0]])
    cure = (
        "A quick sensor on the driven node would settle it."
        if fit.driven
        else f"If they are that slow, set window.start {7 * seconds:.2g} s after the release."
    )
    message = (
        f"The greatest value may be the sensors' lag of {seconds:.2g} s and no eigenvalue, since "
        f"every series is slow to start. The intervals allow for both. {cure}"
    )
    caveats = (*verdict.caveats, Caveat(Code.SENSOR_LAG, message))
    return replace(verdict, spectrum=spectrum.doubted([top]), caveats=caveats)


def _holds_back(fit: Fit, mode: int) -> bool:
    """Whether this mode cancels the others' first value, or slope, in every free decay."""
    sizes = np.hstack([fit.amplitudes(block)[0].real for block in range(len(fit.blocks))])
    if sizes.shape[1] < LEAST_SERIES:
        return False
    sizes /= np.linalg.norm(sizes, axis=0)
    own, others = sizes[mode], np.delete(sizes, mode, axis=0)
    patterns = np.linalg.svd(sizes, compute_uv=False)
    starts = others.sum(axis=0), -np.delete(fit.modes.rates.real, mode) @ others
    return bool(patterns[1] > SECOND_PATTERN * patterns[0]) and any(
        -own @ start > CANCELS * np.linalg.norm(own) * np.linalg.norm(start) for start in starts
    )


def _answers_slowly(fit: Fit) -> bool:
    """Whether no sensor's step response starts with a slope."""
    per_hold = 1 / exprel(fit.modes.rates.real)[:, None]
    residues = [fit.amplitudes(block)[1:].real * per_hold for block in range(len(fit.blocks))]
    return all((abs(r.sum(axis=1)) < RESIDUE_LEFT * abs(r).sum(axis=1)).all() for r in residues)
