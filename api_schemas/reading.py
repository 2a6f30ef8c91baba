"""How to read uploaded files, and how they were read. docs/formats.md gives the rules."""

from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    StrictBool,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import PydanticCustomError


def _either(expected: str) -> WrapValidator:
    """Give one error for a union, instead of one for each of its branches."""

    def validate(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError as error:
            raise PydanticCustomError(
                "union", "Input should be {expected}", {"expected": expected}
            ) from error

    return WrapValidator(validate)


Name = Annotated[str, Field(strict=True, max_length=300)]
ColumnKey = Annotated[
    Name | Annotated[int, Field(strict=True, ge=0, le=1_000_000)],
    _either("a name or a position from 0"),
]
TimeColumns = Annotated[
    ColumnKey | Annotated[list[ColumnKey], Field(min_length=1, max_length=7)],
    _either("a name, a position from 0, or a list of up to seven"),
]
Mark = Annotated[Name | FiniteFloat, _either("a text or a number")]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Axis = Literal["experiment", "channel", "sample"]
ReadingCode = Literal[
    "cells_unreadable",
    "channels_differ",
    "clock_jump",
    "column_dropped",
    "dt_differs",
    "encoding_guessed",
    "part_skipped",
    "possible_input",
    "repeated_times",
    "rows_dropped",
    "rows_reordered",
    "time_converted",
    "time_gap",
    "time_guessed",
    "time_rounded",
]


class Table(BaseModel):
    """Settles what an upload leaves open. Ordinary files need none of it.

    A column is given by its name, in any case and with or without its unit, or by its 0-based
    position.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    time: TimeColumns | None = Field(
        None, description="The time column, or several that make a date and a time of day."
    )
    no_time: StrictBool = Field(False, description="Space the rows by `dt`, whatever they hold.")
    channels: list[ColumnKey] | None = Field(
        None, min_length=1, max_length=10_000, description="The sensors. Default: all the rest."
    )
    inputs: list[ColumnKey] | None = Field(None, max_length=10_000, description="Known forcings.")
    experiment: ColumnKey | None = Field(None, description="The column that tells runs apart.")
    sensor: ColumnKey | None = Field(
        None, description="In a table with one reading a row, the column that names the sensor."
    )
    value: ColumnKey | None = Field(None, description="With `sensor`, the column of readings.")

    time_unit: TimeUnit | None = Field(None, description="The unit of a numeric time column.")
    date_order: DateOrder | None = Field(None, description="How to read a date like 01/02/2024.")
    time_zone: Name | None = Field(
        None, description="IANA zone of dates that state none, such as Europe/Paris."
    )
    clock_jumps: Literal["split", "sort", "join"] | None = Field(
        None,
        description="Where time goes back or leaps: `split` into experiments, trust the times and "
        "`sort` by them, or `join` the stretches one usual step apart.",
    )

    encoding: Name | None = Field(None, description="A text encoding, such as cp1251.")
    delimiter: Literal[",", ";", "\t", "|", " "] | None = Field(
        None, description="A space stands for any run of blanks."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    skip_lines: Annotated[int, Field(strict=True, ge=0, le=1_000_000)] | None = Field(
        None, description="Lines to ignore at the top."
    )
    header: StrictBool | None = Field(
        None, description="Whether the first line after `skip_lines` names the columns."
    )
    missing: list[Mark] | None = Field(
        None, max_length=100, description="Further marks of a missing sample, such as -999."
    )

    sheets: list[ColumnKey] | None = Field(
        None, min_length=1, max_length=1000, description="The workbook's sheets to read."
    )
    variables: list[Name] | None = Field(
        None, min_length=1, max_length=10_000, description="The npz, mat or HDF5 arrays to read."
    )
    axes: list[Axis] | None = Field(
        None, min_length=1, max_length=3, description="What each axis of an array runs over."
    )


class TimeReading(BaseModel):
    """The time axis. `step`, `start` and `end` are in seconds, as `window` is."""

    columns: list[str] = Field(description="Empty where the rows are spaced by `dt`.")
    kind: Literal["dt", "elapsed", "epoch", "date", "clock"]
    unit: TimeUnit = Field(description="The unit in the file.")
    step: float = Field(description="The median step.")
    start: float
    end: float
    origin: str | None = Field(None, description="The instant of time zero, for epochs and dates.")


class Dropped(BaseModel):
    what: str
    reason: str


class FileReading(BaseModel):
    """How one table was read: a file, a sheet, an archive's member or a group of arrays."""

    name: str
    format: str
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    time: TimeReading
    channels: list[str]
    inputs: list[str]
    experiment_column: str | None = None
    experiments: int
    samples: int = Field(description="Instants kept, over all of its experiments.")
    missing_values: int
    dropped: list[Dropped]


class ReadingWarning(BaseModel):
    code: ReadingCode
    message: str


class Reading(BaseModel):
    """How an upload was read."""

    files: list[FileReading]
    warnings: list[ReadingWarning]
