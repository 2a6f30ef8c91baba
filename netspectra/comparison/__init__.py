"""Questions about two recordings, or a reading and a baseline. docs/monitors.md has the method."""

from netspectra.comparison.questions import compare
from netspectra.comparison.results import Comparison

__all__ = ["Comparison", "compare"]
