"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

UNIT = "The unit, in place of a spec's"

SpecFile = Annotated[
    Path | None, Option("--spec", metavar="FILE", help="The unit and the rest, as JSON or TOML.")
]
StateMatrix = Annotated[
    str | None,
    Option(
        "--A",
        metavar="MATRIX",
        help="x' = A x + B u, y = C'x. Rows end in a semicolon: \"0 1; -4 -0.1\".",
        rich_help_panel=UNIT,
    ),
]
InputVector = Annotated[
    str | None, Option("--B", metavar="NUMBERS", help='Such as "0 1".', rich_help_panel=UNIT)
]
OutputVector = Annotated[
    str | None, Option("--C", metavar="NUMBERS", help='Such as "1 0".', rich_help_panel=UNIT)
]
Numerator = Annotated[
    str | None,
    Option(metavar="NUMBERS", help="Or y/u, highest power first.", rich_help_panel=UNIT),
]
Denominator = Annotated[
    str | None, Option(metavar="NUMBERS", help='Such as "1 0.1 4".', rich_help_panel=UNIT)
]
Discrete = Annotated[
    bool, Option("--discrete", help="x(k+1) in place of x'.", rich_help_panel=UNIT)
]
