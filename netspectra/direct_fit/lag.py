"""Notice a slow sensor, whose catching up passes for a large eigenvalue.

A network's modes start at independent sizes. A sensor's lag starts at whatever size cancels the
other modes' first value, if it was just put in place, or their first slope, if it had settled.
"""

from dataclasses import replace

import numpy as np

from netspectra.caveats import Caveat, Code
from netspectra.direct_fit.analysis import Observations
from netspectra.direct_fit.verdict import Verdict

# A lag is only told apart where its value is this many times the next.
APART = 2.0
# Independent sizes cancel this well in so many series about once in three hundred times.
CANCELS, LEAST_SERIES = 0.97, 4
# Series that are one pattern repeated hold less than this share in a second one, and prove nothing.
SECOND_PATTERN = 0.1


def with_lag_doubted(verdict: Verdict, data: Observations) -> Verdict:
    """For free decays. Sensors on nodes that always start at rest look the same, so it is kept."""
    spectrum, fit = verdict.spectrum, verdict.spectrum.analysis.fit
    if not verdict.usable or len(spectrum.lines) < 2:
        return verdict
    *_, below, top = sorted(spectrum.lines, key=lambda line: abs(line.value))
    if abs(top.value) < APART * abs(below.value) or fit.modes.paired.any() or len(top.modes) > 1:
        return verdict
    sizes = data.amplitudes(fit).real.reshape(len(fit.modes.rates), -1)
    sizes = sizes[:, np.isfinite(sizes).all(axis=0) & sizes.any(axis=0)]
    if sizes.shape[1] < LEAST_SERIES:
        return verdict
    sizes = sizes / np.linalg.norm(sizes, axis=0)
    own, others = sizes[top.modes[0]], np.delete(sizes, top.modes, axis=0)
    patterns = np.linalg.svd(sizes, compute_uv=False)
    starts = others.sum(axis=0), -np.delete(fit.modes.rates.real, top.modes) @ others
    if patterns[1] < SECOND_PATTERN * patterns[0] or not any(
        -own @ start > CANCELS * np.linalg.norm(own) * np.linalg.norm(start) for start in starts
    ):
        return verdict
    seconds = data.step / abs(fit.modes.rates[top.modes[0]])
    message = (
        f"The greatest value may be a sensor's lag of {seconds:.2g} s and no eigenvalue, since it "
        "only holds back the start of every series. The intervals allow for both. If the sensors "
        f"are that slow, set window.start {7 * seconds:.2g} s after the release."
    )
    caveats = (*verdict.caveats, Caveat(Code.SENSOR_LAG, message))
    return replace(verdict, spectrum=spectrum.doubted([top]), caveats=caveats)
