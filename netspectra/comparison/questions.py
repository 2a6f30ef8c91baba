"""The entry point for comparing two recordings."""

from typing import get_args

import numpy as np

from netspectra.comparison.change import has_changed
from netspectra.comparison.component import same_component
from netspectra.comparison.results import Comparison, Question
from netspectra.comparison.signature import Signature, observe
from netspectra.errors import InvalidInput
from netspectra.network import Network
from netspectra.options import Excitation
from netspectra.recording import Recording
from netspectra.unit import Unit

# The tails of the tests are not to be trusted further out, nor is a test useful further in.
FALSE_ALARM_RATES = 1e-6, 0.2
# Two spellings of one unit, such as matrices and a transfer function, agree to rounding.
SAME_UNIT = 1e-7


def compare(
    first: Recording,
    second: Recording,
    unit: Unit,
    *,
    question: Question = "changed",
    network: Network | None = None,
    excitation: Excitation = "transient",
    false_alarm_rate: float = 0.01,
    min_change: float = 0.0,
) -> Comparison:
    """Did the network change between two recordings, or do their sensors feel one network?

    `question` is "changed" or "same_component". `false_alarm_rate` is the accepted chance of a
    wrong yes, and `min_change` the least relative shift of an eigenvalue that matters. The
    answer is None when the data cannot tell.

    >>> t = np.arange(200) * 0.1
    >>> pendulum = Unit([[0, 1], [-4, 0]], [0, 1], [1, 0])
    >>> before = Recording.from_array(np.cos(2 * t) + np.cos(3 * t), dt=0.1)
    >>> after = Recording.from_array(np.cos(2 * t) + np.cos(2.97 * t), dt=0.1)
    >>> compare(before, after, pendulum).reason
    'Eigenvalue 5 moved to 4.821 (-3.58%).'
    """
    check_terms(question, false_alarm_rate, min_change)
    for name, recording in (("first", first), ("second", second)):
        if not isinstance(recording, Recording):
            raise InvalidInput.at((name,), "must be a Recording. See Recording.from_array.")
    before, after = (
        observe(recording, unit, network or Network(), excitation)[1]
        for recording in (first, second)
    )
    return answer(question, before, after, unit, false_alarm_rate, min_change)


def answer(
    question: Question,
    first: Signature,
    second: Signature,
    unit: Unit,
    false_alarm_rate: float,
    min_change: float,
) -> Comparison:
    if question == "same_component":
        return same_component(first, second, false_alarm_rate)
    return has_changed([first], second, unit, false_alarm_rate, min_change)


def check_terms(question: Question, false_alarm_rate: float, min_change: float) -> None:
    least, most = FALSE_ALARM_RATES
    if question not in get_args(Question):
        raise InvalidInput.at(("question",), "must be changed or same_component.")
    if not least <= false_alarm_rate <= most:
        raise InvalidInput.at(
            ("false_alarm_rate",), f"is {false_alarm_rate:g}, but must be from {least:g} to {most}."
        )
    if not 0 <= min_change <= 1:
        raise InvalidInput.at(("min_change",), f"is {min_change:g}, but must be from 0 to 1.")
    if min_change and question != "changed":
        raise InvalidInput.at(("min_change",), 'belongs to the question "changed". Leave it out.')


def same_unit(first: Unit, second: Unit) -> bool:
    """Whether an eigenvalue gives both the same modes, whatever their state bases."""
    (b, a), (other_b, other_a) = first.transfer_function, second.transfer_function
    if first.discrete != second.discrete or len(a) != len(other_a):
        return False
    # In units of the fastest own mode, coefficients of different powers are comparable.
    powers = (abs(first.modes(0.0)).max() or 1.0) ** np.arange(len(a))
    return all(
        abs((one - other) / powers).max() <= SAME_UNIT * abs(one / powers).max()
        for one, other in ((a, other_a), (b, other_b))
    )
