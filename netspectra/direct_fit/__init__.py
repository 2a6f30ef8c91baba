"""Method "auto": the direct fit of Laplacian eigenvalues. docs/method.md describes it."""

from netspectra.direct_fit.examination import Examination
from netspectra.direct_fit.procedure import identify_by_fit

__all__ = ["Examination", "identify_by_fit"]
