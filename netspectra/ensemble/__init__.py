"""Moments and extreme eigenvalues of a network whose spectrum the data do not resolve.

docs/large-networks.md describes the method and what it assumes.
"""

from netspectra.ensemble.inference import GraphStatistics, infer_statistics, preload

__all__ = ["GraphStatistics", "infer_statistics", "preload"]
