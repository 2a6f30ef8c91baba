"""Coded warnings that come with a result. docs/warnings.md explains each."""

from dataclasses import dataclass
from enum import StrEnum


class Code(StrEnum):
    ALIASING = "aliasing"
    CHANNEL_SET_ASIDE = "channel_set_aside"
    DIRECTION_UNKNOWN = "direction_unknown"
    GRAPH_ASSUMED = "graph_assumed"
    GROWING_SIGNAL = "growing_signal"
    INPUT_DELAY = "input_delay"
    LEAD_IN = "lead_in"
    MODEL_LOOSENED = "model_loosened"
    MODEL_MISMATCH = "model_mismatch"
    MOMENTS_UNAVAILABLE = "moments_unavailable"
    NO_ERROR_BARS = "no_error_bars"
    NO_NETWORK_MODES = "no_network_modes"
    NO_SIGNAL = "no_signal"
    NODES_UNKNOWN = "nodes_unknown"
    OUTLIERS = "outliers"
    POOR_EXCITATION = "poor_excitation"
    REPEATED_SAMPLES = "repeated_samples"
    RESAMPLED = "resampled"
    SENSOR_LAG = "sensor_lag"
    STUCK_SAMPLES = "stuck_samples"
    TIME_SCALE = "time_scale"
    TOO_FEW_NODES = "too_few_nodes"
    UNIT_NOT_MINIMAL = "unit_not_minimal"
    UNRESOLVED = "unresolved"


@dataclass(frozen=True)
class Caveat:
    """Why a number is missing or less sure than it looks, and what to do next."""

    code: Code
    message: str
