"""Numbers keep the digits that their error supports, and never claim more."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from api_schemas.identification import Complex, Eigenvalue, Estimate
from service.report import rounding

quick = settings(derandomize=True, deadline=None, database=None, max_examples=200)
numbers = st.floats(-1e300, 1e300)


def read(text):
    return float(text.replace("−", "-"))


@pytest.mark.parametrize(
    ("value", "low", "high", "estimate", "interval"),
    [
        (3.02834, 3.01996, 3.03661, "3.0283", "3.0199 to 3.0367"),
        (1234.5, 1100, 1400, "1230", "1100 to 1400"),
        (0.000262, 0.0000304, 0.01656, "0.00026", "0.00003 to 0.0166"),
        (2, 1e-17, 3, "2.0", "0 to 3.0"),
        (2, 2, 2, "2.000000", "2.000000 to 2.000000"),
        (2e-9, 1.9e-9, 2.2e-9, "2.00e−9", "1.90e−9 to 2.20e−9"),
        (2.345, 1.25, None, "2.3", "1.2 or more"),
        (2.345, None, 3.51, "2.3", "3.6 or less"),
        (0.99999, None, None, "1.00", None),
    ],
)
def test_an_estimate_is_rounded_to_its_interval(value, low, high, estimate, interval):
    found = Estimate(value=value, low=low, high=high)
    assert (rounding.estimate(found), rounding.interval(found)) == (estimate, interval)


@quick
@given(st.lists(numbers, min_size=3, max_size=3).map(sorted))
def test_a_written_interval_holds_the_real_one_and_the_written_value(three):
    low, value, high = three
    found = Estimate(value=value, low=low, high=high)
    for written in (rounding.interval(found), rounding.span(low, high)):
        start, end = map(read, written.split(" to "))
        assert start <= low and high <= end
    assert read(rounding.estimate(found)) == pytest.approx(value, rel=0.05)


@quick
@given(st.floats(0, 1e300))
def test_a_radius_is_never_understated(error):
    assert error <= read(rounding.radius(error)) <= 1.1 * error + 1e-322


@quick
@given(numbers, numbers, st.none() | st.floats(0, 1e300))
def test_a_pair_stays_near_its_value_and_is_never_written_as_real(re, im, error):
    real, _, imaginary = rounding.pair(
        Eigenvalue(re=re, im=im, error=error, resolved=None)
    ).partition(" ± ")
    written = complex(read(real), read(imaginary[:-1] or "0"))
    assert abs(written - complex(re, abs(im))) <= 0.08 * abs(complex(re, im))
    assert bool(written.imag) == bool(im)


def test_bounds_that_meet_do_not_look_exact():
    assert rounding.span(0.45889512, 0.45889513) == "0.4588 to 0.4589"


def test_shares_chances_and_phases():
    assert rounding.percent(0.01234) == "1.2%"
    assert rounding.shift(-0.10234, 0.0141) == "−10.2 ± 1.5%"
    assert rounding.shift(0.05, None) == "+5%"
    assert rounding.chance(1e-40) == "< 1e−6"
    assert rounding.phasor(Complex(re=-0.5, im=-1e-9)) == "0.50∠180°"
    assert rounding.phasor(Complex(re=0, im=-1)) == "1.00∠−90°"
