"""Do two sensors feel the same network?

Sensors in one component share eigenvalues. The evidence for yes is a closer agreement than two
unrelated spectra reach by chance, which needs no error bars. The evidence for no is that each
sensor feels an eigenvalue that the other surely lacks, and that they share none.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from netspectra.caveats import Code
from netspectra.comparison.absence import chance_of_hiding
from netspectra.comparison.baseline import nearest
from netspectra.comparison.norm import Measurement, Norm
from netspectra.comparison.results import Comparison, Finding, spelt
from netspectra.comparison.signature import Sighting, Signature

# Unrelated eigenvalues are taken to be spread evenly over the gap to the next, or over this share
# of their size if that is less: graphs of one kind have similar spectra.
SIMILARITY = 0.5
# Values this many standard errors apart are two eigenvalues, however close.
DISTINCT = 5.0
# The edge of an unresolved bulk is a true eigenvalue only if two sensors agree on it this well.
EDGE_AGREEMENT = 1e-3


@dataclass(frozen=True)
class _Match:
    first: Sighting
    second: Sighting
    chance: float  # of so close an agreement between unrelated spectra

    @property
    def whole(self) -> bool:
        """Whether it is a whole number, as every graph of unit weights with a leaf or twin has."""
        value, apart = self.first.value, abs(self.first.value - self.second.value)
        error = min(self.first.cautious_error, self.second.cautious_error)
        return abs(value - max(1, round(value.real))) < 3 * min(error, 0.01) + apart


def same_component(first: Signature, second: Signature, false_alarm_rate: float) -> Comparison:
    warnings = tuple(each.caveat for each in (first, second) if each.caveat)
    for which, each in (("first", first), ("second", second)):
        # Folded modes are misplaced, but alike for every sensor.
        if each.caveat and not (each.caveat.code == Code.ALIASING and each.sightings):
            reason = f"The {which} recording is unusable. {each.caveat.message}"
            return Comparison(None, reason, warnings=warnings)
    matches = _matches(first, second)
    paired = [sighting for match in matches for sighting in (match.first, match.second)]
    only_first, only_second = (
        {s.value - own.anchor: chance_of_hiding(s, own, [other]) for s in _telling(own, paired)}
        for own, other in ((first, second), (second, first))
    )
    tried = len(matches) + max(len(only_first), len(only_second))
    level = false_alarm_rate / max(tried, 1)
    private = [min(side.values(), default=1) <= level for side in (only_first, only_second)]
    counted = [match for match in matches if not (match.whole and any(private))]
    p_value = _combined([match.chance for match in counted], tried) if tried else None
    findings = [
        *(_shared(match, first, second) for match in matches),
        *(
            Finding("vanished" if p <= level else "unclear", value, None, p_value=p)
            for value, p in only_first.items()
        ),
        *(
            Finding("appeared" if p <= level else "unclear", None, value, p_value=p)
            for value, p in only_second.items()
        ),
    ]
    shared = p_value is not None and p_value <= false_alarm_rate
    answer: bool | None = None
    if shared and (len(counted) > 1 or not all(private)):
        values = ", ".join(spelt(match.first.value - first.anchor) for match in counted[:4])
        answer = True
        reason = (
            f"Both sensors feel {len(counted)} eigenvalue(s) alike: {values}. Two separate "
            "networks that are copies of each other would look the same."
        )
    elif shared:
        reason = (
            "The sensors share one eigenvalue, but each also feels one that the other lacks. They "
            "may hear a common source, or their networks may have a part of the same shape."
        )
    elif all(private) and not warnings:
        own = [spelt(min(side, key=side.__getitem__)) for side in (only_first, only_second)]
        answer = False
        reason = (
            f"Only the first sensor feels eigenvalue {own[0]}, only the second {own[1]}, and they "
            "share no more than chance allows. Any link between them is too weak to show."
        )
    else:
        reason = (
            "The sensors share no eigenvalue beyond chance, but too little is resolved to rule "
            "that out. More experiments, a longer record or less noise would help."
        )
    findings.sort(key=lambda finding: finding.place.real)
    return Comparison(answer, reason, p_value, tuple(findings), warnings=warnings)


def _telling(signature: Signature, used: list[Sighting]) -> list[Sighting]:
    slowest = signature.slowest
    return [s for s in signature.sightings if (s.single or s is slowest) and s not in used]


def _matches(first: Signature, second: Signature) -> list[_Match]:
    matches, telling = [], [*_telling(first, []), *_telling(second, [])]
    for one in first.sightings:
        other = nearest(one.value, second)
        if other is None or nearest(other.value, first) is not one:
            continue
        apart, size = abs(one.value - other.value), abs(one.value)
        if one.single and other.single:
            agree = apart < DISTINCT * np.hypot(one.cautious_error, other.cautious_error)
        else:
            agree = (one in telling or other in telling) and apart < EDGE_AGREEMENT * size
        if agree:
            room = min(SIMILARITY * size, max(_gap(one, first), _gap(other, second)))
            matches.append(_Match(one, other, min(1, 2 * max(apart, 1e-12 * size) / room)))
    return matches


def _gap(sighting: Sighting, signature: Signature) -> float:
    """The mean distance to the two nearest neighbours, of which zero may be one."""
    others = [0, *(each.value for each in signature.sightings if each is not sighting)]
    return float(np.mean(np.sort(abs(np.array(others) - sighting.value))[:2]))


def _combined(chances: list[float], tried: int) -> float:
    """Fisher's combination, in which an eigenvalue without a match counts as a chance of one."""
    return float(chdtrc(2 * tried, -2 * np.sum(np.log(chances))))


def _shared(match: _Match, first: Signature, second: Signature) -> Finding:
    one, other = (
        Measurement(each.value, each.cautious_error, each.freedom)
        for each in (match.first, match.second)
    )
    difference, size = Norm.of([one]).difference(other), abs(one.value)
    return Finding(
        "same",
        one.value - first.anchor,
        other.value - second.anchor,
        abs(other.value) / size - 1,
        difference.tolerance(0.05) / size,
        difference.p_value,
    )
