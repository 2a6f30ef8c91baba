"""Numbers as text, with no more digits than their error supports."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from api_schemas.identification import Complex, Estimate

# An error is shown to two digits, and a value to the same place, within these counts of digits.
FEWEST_DIGITS, MOST_DIGITS = 2, 7
# For a value that comes with no error.
PLAIN_DIGITS = 3
# Powers of ten outside of which a row of zeros reads worse than an exponent.
POSITIONAL = range(-5, 7)


def number(value: float, digits: int = PLAIN_DIGITS) -> str:
    """So many significant digits, without trailing zeros."""
    return _text(_at(value, _power(value) - digits + 1).normalize())


def rounded(value: float, error: float | None) -> str:
    return _text(_at(value, _place(value, error)))


def radius(error: float) -> str:
    """Rounded up, so that it never claims too much."""
    return _text(_at(error, _power(error) - 1, ROUND_CEILING))


def estimate(found: Estimate) -> str:
    return rounded(found.value, _half_width(found))


def interval(found: Estimate) -> str | None:
    """None if it has no ends."""
    if found.low is None and found.high is None:
        return None
    return span(found.low, found.high, _place(found.value, _half_width(found)))


def span(low: float | None, high: float | None, place: int | None = None) -> str:
    """Rounded outwards. None is an open end."""
    if place is None:
        place = _place(high or low or 0, (high - low) / 2 if high and low is not None else None)
    ends = [
        _text(_at(end, max(place, _power(end) - MOST_DIGITS + 1) if end else place, way))
        for end, way in ((low, ROUND_FLOOR), (high, ROUND_CEILING))
        if end is not None
    ]
    if len(ends) == 2:
        return " to ".join(ends)
    return f"{ends[0]} or {'more' if high is None else 'less'}"


def pair(value: Complex, digits: int = PLAIN_DIGITS) -> str:
    """A real value, or both of a conjugate pair. `digits` holds where it has no error."""
    size, error = abs(complex(value.re, value.im)), getattr(value, "error", None)
    place = _power(size) - digits + 1 if error is None else _place(size, error)
    real = _text(_at(value.re, place))
    if not value.im:
        return real
    return f"{real} ± {_text(_at(abs(value.im), min(place, _power(value.im))))}i"


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%" if share >= 1e-6 else "under 0.0001%"


def shift(share: float, error: float | None) -> str:
    """A relative change with its sign, in percent."""
    sign = "+" if share > 0 else ""
    if not error:
        return f"{sign}{number(100 * share, 2)}%"
    place = max(_power(100 * error) - 1, _place(100 * share, 100 * error))
    return f"{sign}{_text(_at(100 * share, place))} ± {radius(100 * error)}%"


def chance(p_value: float) -> str:
    """No test is calibrated far into its tail, so tiny values are not told apart."""
    return number(p_value, 2) if p_value >= 1e-6 else "< 0.000001"


def _half_width(found: Estimate) -> float | None:
    reaches = [abs(end - found.value) for end in (found.low, found.high) if end is not None]
    return sum(reaches) / len(reaches) if reaches else None


def _power(value: float) -> int:
    return Decimal(str(value)).adjusted() if value else 0


def _place(value: float, error: float | None) -> int:
    """The power of ten of the last digit to show."""
    if error is None:
        return _power(value) - PLAIN_DIGITS + 1
    if not value:
        return _power(error) - 1
    finest, coarsest = (_power(value) - digits + 1 for digits in (MOST_DIGITS, FEWEST_DIGITS))
    return min(max(_power(error) - 1, finest), coarsest) if error else finest


def _at(value: float, place: int, way: str = ROUND_HALF_EVEN) -> Decimal:
    return Decimal(str(value)).quantize(Decimal(1).scaleb(place), way)


def _text(value: Decimal) -> str:
    if not value:
        return "0"
    return format(value, "f" if value.adjusted() in POSITIONAL else "e").replace("-", "−")
