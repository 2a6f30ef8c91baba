"""A thinned series looks like the whole one."""

from dataclasses import replace

import numpy as np

from tests.web.results import trace
from worker.packing import pack_traces, unpack_traces
from worker.thinning import opening, outline, thinned


def test_an_outline_keeps_the_envelope_where_every_nth_sample_would_be_flat():
    values = np.sin(2 * np.pi * np.arange(100_000) / 20)
    kept = outline(values, 500)
    assert len(kept) <= 500 and (kept[0], kept[-1]) == (0, 99_999)
    assert (abs(values[kept[1:-1]]) > 0.99).all()


def test_an_outline_passes_over_missing_samples():
    values = np.where(np.arange(5000) % 3, np.nan, 1.0)
    assert np.isfinite(values[outline(values, 100)]).all()
    assert not outline(np.full(5000, np.nan), 100).size


def test_the_store_keeps_an_outlier_that_lies_within_the_signals_range():
    whole = trace(100_000)
    row = 50_000 + abs(whole.fitted[50_000:50_100]).argmin()
    whole.measured[row] += 0.5
    (kept,) = unpack_traces(pack_traces([whole]))
    assert len(kept.time) <= 1000
    assert kept.time[(kept.measured - kept.fitted).argmax()] == whole.time[row]


def test_the_first_swings_survive_at_any_sampling_rate():
    for step in (0.3, 0.001):
        kept = thinned(trace(200_000, step))
        first = kept.time[opening(kept)]
        assert 7.5 * np.pi < first[-1] < 9 * np.pi
        assert np.diff(first).max() < 0.45


def test_short_and_thinned_series_stay_as_they_are():
    short, long = trace(1000), thinned(trace(5000))
    assert thinned(short) is short and thinned(long) is long
    assert len(thinned(replace(trace(5000), fitted=np.zeros(5000))).time) <= 1000
