"""Choose the channels and inputs, as `table` names them or else by default."""

from collections.abc import Sequence

from api_schemas.reading import ColumnKey, Table
from netspectra.arrays import RealArray
from service.readers import headings, signals
from service.readers.frame import Column, Frame
from service.readers.refusals import NoRecording, ask, counted, listing
from service.readers.sensor_columns import default_channels


def _chosen(columns: Sequence[Column], keys: Sequence[ColumnKey], setting: str) -> list[Column]:
    found: list[Column] = []
    for key in keys:
        matches = headings.matching(columns, key)
        whole = matches and all(headings.fold(str(key)) == headings.fold(c.array) for c in matches)
        found += matches if whole else [headings.find(columns, key, setting)]
    return [signals.as_signal(column, setting) for column in dict.fromkeys(found)]


def among_columns(
    frame: Frame, free: Sequence[Column], time: RealArray, table: Table
) -> tuple[list[Column], list[Column]]:
    if table.value is not None:
        raise ask("value", "table.value needs table.sensor, the column that names the sensors.")
    inputs = _chosen(frame.columns, table.inputs or (), "inputs")
    if table.channels is None:
        channels = default_channels(frame, free, time)
    else:
        channels = _chosen(frame.columns, table.channels, "channels")
        if free:
            what = f"{counted(len(free), 'column')}: {listing(column.name for column in free)}"
            frame.notes.drop(what, "not in table.channels")
    for column in (*channels, *inputs):
        signals.clean(frame, column, table)
    if not channels:
        reasons = "; ".join(f"{loss.what}: {loss.reason}" for loss in frame.notes.dropped[-4:])
        raise NoRecording(
            f"None of the columns {listing(column.name for column in frame.columns)} is a sensor"
            f"{f' ({reasons})' if reasons else ''}. Name the sensors in table.channels.",
            ("table", "channels"),
        )
    return channels, inputs


def value_columns(
    frame: Frame, free: Sequence[Column], time: RealArray, table: Table
) -> list[Column]:
    """In a table with one reading a row, the columns that hold readings."""
    keys = [*(table.channels or ()), *(table.inputs or ())]
    named = [column for key in keys for column in headings.matching(frame.columns, key)]
    if table.value is not None:
        values = _chosen(frame.columns, [table.value], "value")
    elif named:
        values = [signals.as_signal(column, "channels") for column in dict.fromkeys(named)]
    else:
        values = [column for column in free if headings.words(column.header) == ["value"]]
        values = [column for column in values if column.numbers is not None]
        values = values or default_channels(frame, free, time)
    if not values:
        raise ask("value", "No column holds the sensors' readings. Name it in table.value.")
    for column in values:
        signals.clean(frame, column, table)
    return values


def among_sensors(
    wide: list[Column], values: Sequence[Column], table: Table
) -> tuple[list[Column], list[Column]]:
    """A key is a sensor's name, or a column of values, which stands for every sensor's."""

    def chosen(keys: Sequence[ColumnKey], setting: str) -> list[Column]:
        found, each = [], len(wide) // len(values)
        for key in keys:
            if whole := headings.matching(values, key):
                found += wide[each * values.index(whole[0]) :][:each]
            else:
                found += _chosen(wide, [str(key)], setting)
        return list(dict.fromkeys(found))

    inputs = chosen(table.inputs or (), "inputs")
    channels = chosen(table.channels, "channels") if table.channels else wide
    return [column for column in channels if column not in inputs], inputs


def check_roles(
    channels: Sequence[Column], inputs: Sequence[Column], roles: dict[str, set[int]]
) -> None:
    for setting, columns in (("inputs", inputs), ("channels", channels)):
        for role, positions in roles.items():
            if twice := [column.name for column in columns if column.position in positions]:
                raise ask(
                    setting,
                    f"{listing(twice)} is in table.{setting}, but also serves as table.{role}. "
                    "Give each column one role.",
                )
        roles["inputs"] = {column.position for column in inputs} - {-1}
