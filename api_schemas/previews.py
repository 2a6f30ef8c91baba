"""A look at how an upload would be read, without a job."""

from typing import Literal

from pydantic import Field

from api_schemas.base import Reply
from api_schemas.reading import Reading
from api_schemas.spec import Dynamics, Spec


class PreviewSpec(Spec):
    """An identification's spec, of which only `table`, `dt` and `window` matter here."""

    dynamics: Dynamics | None = None  # type: ignore[assignment]


class PreviewTrace(Reply):
    """Some samples of one signal, chosen to keep its peaks. Missing ones are left out."""

    experiment: int = Field(description="Counted from 0, over all files.")
    name: str
    role: Literal["channel", "input"]
    time: list[float]
    values: list[float]


class Preview(Reading):
    """The reading that an identification would show in its diagnostics, and samples to draw."""

    experiments: int = Field(description="Within `window`.")
    samples: int = Field(description="Instants within `window`, over all experiments.")
    traces: list[PreviewTrace] = Field(
        description="The first signals of the first experiments. They ignore `window`, so that "
        "one can be chosen from them."
    )
