"""Recordings and traces in their stored form."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from netspectra import Experiment, Recording
from netspectra.results import FittedTrace
from worker import packing


@st.composite
def experiments(draw):
    count = draw(st.integers(1, 6))
    values = st.floats(-1e100, 1e100) | st.just(np.nan)
    series = st.lists(values, min_size=count, max_size=count)
    steps = st.lists(st.floats(1e-3, 1e3), min_size=count, max_size=count).map(np.cumsum)
    axis = st.fixed_dictionaries({"dt": st.floats(1e-9, 1e9)}) | st.fixed_dictionaries(
        {"time": steps}
    )
    channels = draw(st.dictionaries(st.text(), series, min_size=1, max_size=3))
    inputs = draw(st.dictionaries(st.text(), series, max_size=2))
    return Experiment(channels, inputs=inputs, **draw(axis))


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(experiments(), min_size=1, max_size=3))
def test_a_recording_comes_back_exactly(runs):
    back = packing.unpack_recording(packing.pack_recording(Recording(runs)))
    np.testing.assert_equal([vars(run) for run in back.experiments], [vars(run) for run in runs])
    assert back.channel_names == Recording(runs).channel_names


def test_an_even_recording_takes_eight_bytes_a_value():
    recording = Recording.from_array(np.ones((3, 1000)), dt=0.1)
    assert len(packing.pack_recording(recording)) < 8 * 3000 + 200


def test_thinning_keeps_the_envelope_of_a_fast_oscillation():
    time = np.arange(60_000.0)
    wave = np.sin(2 * np.pi * time / 100)  # every hundredth sample is zero
    traces = [FittedTrace(k, "a", time, wave, 2 * wave) for k in range(20)]
    thinned = packing.unpack_traces(packing.pack_traces(traces))
    assert [trace.experiment for trace in thinned] == list(range(packing.MAX_TRACES))
    kept = thinned[0]
    assert len(kept.time) <= 1000
    assert np.isclose(abs(kept.measured), 1).sum() > 400
    np.testing.assert_array_equal(kept.fitted, 2 * wave[kept.time.astype(int)])
