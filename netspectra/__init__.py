"""Laplacian spectrum and degrees of a network, from a few sensors on it.

The public interface is the names listed here, and those that `netspectra.comparison`,
`netspectra.formulas` and `netspectra.simulation` list. No other submodule is public.
"""

from importlib.metadata import version

from netspectra.errors import InvalidInput, NetspectraError
from netspectra.identification import identify
from netspectra.network import EdgeWeights, Heterogeneity, Network
from netspectra.options import Auto, Dmd
from netspectra.recording import Experiment, Recording
from netspectra.results import Eigenvalue, Estimate, Identification
from netspectra.unit import Unit

__version__ = version("netspectra")

__all__ = [
    "Auto",
    "Dmd",
    "EdgeWeights",
    "Eigenvalue",
    "Estimate",
    "Experiment",
    "Heterogeneity",
    "Identification",
    "InvalidInput",
    "NetspectraError",
    "Network",
    "Recording",
    "Unit",
    "identify",
]
