"""What a column's name says about it."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

from api_schemas.reading import TimeUnit
from service.readers.frame import Column
from service.readers.limits import MAX_COLUMNS
from service.readers.refusals import ask, listing, quote


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


SECONDS_IN: dict[TimeUnit, float] = {
    "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400,
}  # fmt: skip
_UNIT_SPELLINGS: dict[TimeUnit, str] = {
    "ns": "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
    "us": "us μs usec usecs μsec micros microsec microsecond microseconds мкс",
    "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds millisekunden "
    "milisec miliseconds millitm мс 毫秒",
    "s": "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundos secondi "
    "\N{CYRILLIC SMALL LETTER ES} сек 秒",
    "min": "min mins mn minute minutes minuten minutos minuti мин 分",
    "h": "h hr hrs hour hours std stunde stunden heure heures horas ч",
    "d": "d day days tag tage jours dias",
}
TIME_UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}

_TIME = _set(
    "time times timestamp timestamps datetime date elapsed epoch unixtime uptime runtime tstamp "
    "stamp walltime reltime simtime tout zeit zeitstempel uhrzeit datum messzeit laufzeit tiempo "
    "fecha hora tijd tid czas čas aika zaman время 时间 時間 時刻 시간"
)
# These also abbreviate temperature, or name any first axis.
_PERHAPS_TIME = _set("t ts tt temps tempo clock tvec tspan")
_QUALIFIERS = _set("in since start unix utc rel relative abs absolute local of the")
_ODD_TIME_UNITS = _set("ps fs cs ds m ticks cycles frames samples weeks months years yr")
_INDEX = _set(
    "index idx id row rows line record rec seq sequence sample samples frame scan no nr num "
    "number unnamed packet point iteration iter"
)
_PERHAPS_INDEX = _set("n k i step count counter tick ticks")
_RUN = _set(
    "run runs experiment exp expt trial test shot batch segment session realization realisation "
    "repetition rep replicate episode trajectory sweep versuch lauf messung essai"
)
_SENSOR = _set(
    "sensor channel node device entity metric series variable tag tagname field signal probe "
    "instance host measurement topic name"
)
_LABEL_SUFFIXES = _set("id no nr num number name index idx label")
_INPUT = _set("u input force forcing setpoint sp command cmd drive control heater pwm duty q")

_BRACKETS = re.compile(r"\s*[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|°.?|deg ?[cfk]?|degrees?|rad|volts?|amps?|counts?|rpm|ts|rn|a\.u\.|"
    r"[kmμunch]?(v|a|w|n|m|g|k|c|pa|hz|bar|ohm)(/\w+\^?\d?)?"
)


class Likelihood(IntEnum):
    NO = 0
    PERHAPS = 1
    LIKELY = 2
    SURE = 3


def fold(name: str) -> str:
    """A name as it is compared: regardless of case, outer spaces and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(MAX_COLUMNS)
def bare(name: str) -> str:
    return _BRACKETS.sub("", fold(name)).strip()


def words(name: str) -> list[str]:
    """The words of a name, without digits and without anything in brackets."""
    return re.findall(r"[^\W\d_]+", bare(_CAMEL_HUMP.sub(" ", name)))


@lru_cache(MAX_COLUMNS)
def names_time(name: str) -> Likelihood:
    every = words(name)
    rest = set(every) - _QUALIFIERS - TIME_UNITS.keys()
    if rest and rest <= _TIME:
        return Likelihood.SURE
    if rest & _TIME or (rest and rest <= _PERHAPS_TIME and time_unit_in(name)):
        return Likelihood.LIKELY
    if (rest and rest <= _PERHAPS_TIME) or time_unit_in(name):
        return Likelihood.PERHAPS
    return Likelihood.NO


def as_time_unit(text: str) -> TimeUnit | None:
    """Read "ms", "[ms]", "in ms" or "hours since 2020-01-01"."""
    spelled = re.sub(r"^in | since .*", "", fold(text).strip("()[]{}<>./ "))
    return TIME_UNITS.get(spelled)


def bracketed(name: str) -> list[str]:
    return [inside for inside in _BRACKETS.findall(fold(name)) if inside.strip()]


def time_unit_in(name: str) -> TimeUnit | None:
    """The unit in a name such as "t [ms]", "time_ms", "Zeit in ms" or "timems"."""
    if scales_time_unit(name):
        return None
    if inside := bracketed(name):
        plain = (" ".join(set(re.split("[ ,]+", text)) - _QUALIFIERS - _TIME) for text in inside)
        return next(filter(None, map(as_time_unit, [*inside, *plain])), None)
    spaced = " ".join(words(re.sub(r"(?i)of.day|day.?\d+", "", name)))
    joined = r"^(time(stamp)?|elapsed)(?=..)|^t(?=[mun]s$|sec$)"
    parts = [re.sub(joined, "", word) for word in spaced.split()]
    # A lone letter is more often a sensor, as in "s1" or "h".
    if len(parts) == 1 and len(parts[0]) == 1 and fold(name) != "s":
        return None
    return next((TIME_UNITS[part] for part in reversed(parts) if part in TIME_UNITS), None)


def scales_time_unit(name: str) -> bool:
    """Whether a name is like "time_100ms", "t (1/100 s)" or "time_years"."""
    factor = re.search(r"(?<![\d.])10+(?:\^\S+)? ?([^\W\d_]+)", fold(name))
    return bool(factor and factor[1] in TIME_UNITS) or bool(set(words(name)[1:]) & _ODD_TIME_UNITS)


def is_unit(text: str) -> bool:
    return bool(as_time_unit(text) or _OTHER_UNIT.fullmatch(fold(text)))


def names_index(name: str) -> Likelihood:
    every = set(words(name))
    numbered = re.search(r"[^\W\d_]\s?\d+$", name)
    if fold(name) in ("#", "level_0", "level_1") or (every and every <= _INDEX and not numbered):
        return Likelihood.SURE
    counting = every - {"time"}  # as in "time step"
    return Likelihood.PERHAPS if counting and counting <= _INDEX | _PERHAPS_INDEX else Likelihood.NO


def names_identifier(name: str) -> bool:
    """Whether a name is like "device_id"."""
    return words(name)[1:][-1:] in (["id"], ["serial"]) and not name[-1].isdigit()


def _names_label(name: str, vocabulary: frozenset[str]) -> bool:
    """Whether a name is like "run" or "Run ID". "run1" would be one run's readings."""
    every = set(words(name))
    numbered = any(character.isdigit() for character in name)
    return bool(every & vocabulary) and every <= vocabulary | _LABEL_SUFFIXES and not numbered


def names_run(name: str) -> bool:
    return _names_label(name, _RUN)


def names_one_run(name: str) -> bool:
    every = words(name)
    return len(every) == 1 and every[0] in _RUN and name[-1].isdigit()


def names_sensor(name: str) -> bool:
    return _names_label(name, _SENSOR)


def names_input(name: str) -> bool:
    return bool(set(words(name)) & _INPUT)


def matching(columns: Sequence[Column], key: str | int) -> list[Column]:
    """The columns that a user's name or position stands for, by the closest kind of match."""
    if isinstance(key, int):
        return [column for column in columns if column.position == key]
    wanted = fold(key)
    return (
        [column for column in columns if column.name == key]
        or [column for column in columns if fold(column.name) == wanted]
        or [column for column in columns if wanted in map(fold, column.aliases)]
        or [column for column in columns if fold(column.array) == wanted != ""]
        or [column for column in columns if bare(column.name) == wanted]
        or [column for column in columns if fold(column.name) == bare(key) and column.unit]
        or [column for column in columns if _squeezed(column.name) == _squeezed(key) != ""]
    )


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_]", "", fold(name))


def find(columns: Sequence[Column], key: str | int, setting: str) -> Column:
    found = matching(columns, key)
    if len(found) == 1:
        return found[0]
    if found:
        positions = ", ".join(str(column.position) for column in found[:10])
        raise ask(
            setting,
            f"table.{setting} names {quote(key)}, which fits the columns at positions "
            f"{positions}. Give one of these positions.",
        )
    wanted = f"position {key} (counted from 0)" if isinstance(key, int) else quote(key)
    raise ask(
        setting,
        f"table.{setting} names {wanted}, but the columns are "
        f"{listing(column.name for column in columns)}. Choose among them.",
    )
