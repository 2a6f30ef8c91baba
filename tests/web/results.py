"""Results written out by hand, so that what a report must show is known beforehand."""

from datetime import UTC, datetime, timedelta

import numpy as np

from api_schemas.comparisons import ComparisonResult
from api_schemas.jobs import Job
from api_schemas.monitors import Monitor, MonitorReading
from api_schemas.spec import Spec
from netspectra import Unit
from netspectra import results as found
from netspectra.results import Eigenvalue, Estimate, FittedTrace
from service.report.identification import identification_report
from worker.translation import to_result

# Markup, a template, matplotlib's mathtext, and scripts that its font lacks.
AWKWARD = '<img src=x onerror=alert(1)>"&amp; {{7*7}} $\\frac{$ 温度 שלום'
DYNAMICS = {"A": [[0, 1], [-4, -0.1]], "B": [0, 1], "C": [1, 0]}
NOON = datetime(2025, 3, 1, 12, tzinfo=UTC)
SPECTRUM = (
    Eigenvalue(0j, 0, True),
    Eigenvalue(1.23456 + 0j, 0.0123, True),
    Eigenvalue(3 - 1j, 0.5, False),
    Eigenvalue(3 + 1j, 0.5, False),
)


def trace(samples=100, step=0.1, channel="left", experiment=0):
    time = step * np.arange(samples)
    fitted = np.cos(2 * time)
    noise = 0.01 * np.random.default_rng(0).standard_normal(samples)
    return FittedTrace(experiment, channel, time, fitted + noise, fitted)


def identification(traces=(), *, spec=None, job=None, reading=None, diagnostics=None, **fields):
    """The report of a result with some resolved eigenvalues, but for the `fields` given."""
    usual = {
        "method": "auto",
        "eigenvalues": SPECTRUM,
        "algebraic_connectivity": Estimate(1.23456, 1.2223, 1.2469),
        "moments": found.Moments(Estimate(1.8, 1.2, 2.9), Estimate(4.4, 4.1, 4.9)),
        "degrees": found.Degrees(Estimate(1.8, 1.2, 2.9), found.Bounds(3.24, 4.4)),
        "diagnostics": found.Diagnostics(Unit(**DYNAMICS), **diagnostics or {}),
    }
    result = to_result(found.Identification(**usual | fields), reading)
    return identification_report(Spec(**{"dynamics": DYNAMICS} | (spec or {})), result, traces, job)


def job(kind="identification", **fields):
    usual = {"id": "ab12", "kind": kind, "status": "succeeded", "created_at": NOON}
    return Job(**usual | fields)


def eigenvalues(*values):
    return [{"re": each, "im": 0, "error": 0.01 * each, "resolved": True} for each in (0, *values)]


def evidence(reason="One eigenvalue moved."):
    def finding(status, first, second, shift=None, error=None, p_value=None):
        first, second = (each and {"re": each, "im": 0} for each in (first, second))
        sides = {"status": status, "first": first, "second": second}
        return sides | {"shift": shift, "shift_error": error, "p_value": p_value}

    return {
        "p_value": 1e-9,
        "reason": reason,
        "findings": [
            finding("same", 1, 1.001, 0.001, 0.014, 0.89),
            finding("moved", 3, 2.7, -0.1, 0.014, 1e-9),
            finding("unclear", None, 4),
        ],
        "bulk": finding("same", 2, 1.96, -0.02, 0.05, 0.4),
        "detectable_change": 0.03,
        "warnings": [{"code": "unresolved", "message": "Some of it is unresolved."}],
    }


def comparison(**fields):
    usual = evidence() | {
        "question": "changed",
        "answer": True,
        "false_alarm_rate": 0.01,
        "min_change": 0,
        "first": {"job": "aa", "eigenvalues": eigenvalues(1, 3)},
        "second": {"job": "bb", "eigenvalues": eigenvalues(1.001, 2.7, 4)},
    }
    return job("comparison", result=ComparisonResult(**usual | fields))


def monitor(history, baseline=(1, 2, 3), **fields):
    """A monitor of {0, 1, 3} and its readings, from each one's state and largest eigenvalue."""
    readings = [
        MonitorReading(
            id=f"job{number}",
            number=number,
            status="succeeded" if largest else "failed",
            created_at=NOON + timedelta(hours=number),
            state=state,
            evidence=evidence() if state == "changed" else None,
            eigenvalues=eigenvalues(1, largest) if largest else [],
        )
        for number, (state, largest) in enumerate(history, start=1)
    ][::-1]
    latest = next(iter(readings), None)
    complete = len(baseline) == 3
    watched = [{"re": each, "im": 0, "scatter": 0.02, "tolerance": 0.1} for each in (1, 3)]
    usual = {
        "name": "rig-b",
        "state": latest.state if latest else "learning",
        "state_since": NOON,
        "created_at": NOON,
        "last_reading_at": readings[0].created_at if readings else None,
        "readings": len(readings),
        "pending": 0,
        "labels": {},
        "spec": {"dynamics": DYNAMICS, "baseline_readings": 3},
        "baseline": {
            "readings": baseline,
            "complete": complete,
            "eigenvalues": watched if complete else [],
            "bulk": None,
        },
        "latest": latest,
    }
    return Monitor(**usual | fields), readings
