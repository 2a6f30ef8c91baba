"""Numbers as text, with no more digits than their error supports."""

from cmath import phase
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from math import degrees

from api_schemas.identification import Complex, Estimate

# An error is shown to two digits, and a value to the same place, within these counts of digits.
FEWEST_DIGITS, MOST_DIGITS = 2, 7
# For a value that comes with no error.
PLAIN_DIGITS = 3
# Powers of ten outside of which a row of zeros reads worse than an exponent.
POSITIONAL = range(-5, 7)
# Where an interval is wider than this share of its value, the value alone would mislead.
VAGUE = 0.5


def number(value: float, digits: int = PLAIN_DIGITS) -> str:
    """So many significant digits, without trailing zeros."""
    return _text(_at(value, _plain_place(value, digits)).normalize())


def significant(value: float, digits: int = PLAIN_DIGITS) -> str:
    """So many significant digits, with trailing zeros, as in a column."""
    return _text(_at(value, _plain_place(value, digits)))


def radius(error: float) -> str:
    """Rounded up, so that it never claims too much."""
    return _text(_at(error, _power(error) - 1, ROUND_CEILING))


def estimate(found: Estimate) -> str:
    reaches = [abs(end - found.value) for end in (found.low, found.high) if end is not None]
    error = sum(reaches) / len(reaches) if reaches else None
    return _text(_at(found.value, _place(found.value, error)))


def is_vague(found: Estimate, share: float = VAGUE) -> bool:
    """Whether it has an interval, and that is open or wider than `share` of its value."""
    if found.low is None or found.high is None:
        return found.low != found.high
    return found.high - found.low > share * abs(found.value)


def interval(found: Estimate) -> str | None:
    """None if it has no ends."""
    if found.low is not None and found.high is not None:
        return _span(found.low, found.high, (found.high - found.low) / 2)
    for end, way, rest in ((found.low, ROUND_FLOOR, "more"), (found.high, ROUND_CEILING, "less")):
        if end is not None:
            return f"{_end(end, abs(found.value - end), way)} or {rest}"
    return None


def span(low: float, high: float) -> str:
    """Bounds have errors of their own, so ends that meet earn no further digits."""
    return _span(low, high, max((high - low) / 2, abs(high) / 100))


def pair(value: Complex, digits: int = PLAIN_DIGITS) -> str:
    """A real value, or both of a conjugate pair. `digits` holds where it has no error."""
    size, error = abs(complex(value.re, value.im)), getattr(value, "error", None)
    place = _plain_place(size, digits) if error is None else _place(size, error)
    real = _text(_at(value.re, place))
    if not value.im:
        return real
    return f"{real} ± {_text(_at(abs(value.im), min(place, _power(value.im))))}i"


def phasor(value: Complex) -> str:
    """An amplitude of about 1 or less, with its phase."""
    amplitude = complex(value.re, value.im)
    angle = 180 - (180 - round(degrees(phase(amplitude)))) % 360
    return f"{abs(amplitude):.2f}∠{angle}°".replace("-", "−")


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
    return number(p_value, 2) if p_value >= 1e-6 else "< 1e−6"


def _span(low: float, high: float, error: float) -> str:
    """Rounded outwards."""
    return f"{_end(low, error, ROUND_FLOOR)} to {_end(high, error, ROUND_CEILING)}"


def _end(end: float, error: float, way: str) -> str:
    """An end that is next to nothing beside the interval's width is not worth an exponent."""
    place = _place(end, error)
    return _text(_at(end, max(place, _power(error) - FEWEST_DIGITS) if error else place, way))


def _power(value: float) -> int:
    return Decimal(str(value)).adjusted() if value else 0


def _plain_place(value: float, digits: int) -> int:
    """Rounding can add a digit in front: 0.9999 becomes 1.00."""
    return Decimal(f"{value:.{digits - 1}e}").adjusted() - digits + 1


def _place(value: float, error: float | None) -> int:
    """The power of ten of the last digit to show."""
    if error is None:
        return _plain_place(value, PLAIN_DIGITS)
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
