"""From arrays, paths and models to a request's body."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from pydantic import BaseModel

from api_schemas.spec import Experiment


class Array(Protocol):
    def tolist(self) -> Any: ...


class Recording(Protocol):
    @property
    def experiments(self) -> Sequence[Any]: ...


File = str | os.PathLike[str]
Document = BaseModel | Mapping[str, Any]
# docs/client.md describes the forms.
Data = File | Array | Recording | Experiment | Mapping[str, Any] | Sequence[Any]


@dataclass(frozen=True)
class Body:
    """A JSON document, or with `files` the spec of a form."""

    document: Document
    files: Sequence[tuple[str, Path]] = ()  # the name that the service is told, and the file

    def arguments(self, stack: ExitStack) -> dict[str, Any]:
        """For one try with httpx. Files are streamed, and stay open until `stack` closes."""
        text = json.dumps(self.document, default=_plain, separators=(",", ":")).encode()
        if not self.files:
            return {"content": text}
        parts: list[Any] = [("spec", ("spec.json", text, "application/json"))]
        for name, path in self.files:
            valid = name.encode(errors="replace").decode()  # a name on disk need not be text
            parts.append(("files", (valid, stack.enter_context(path.open("rb")))))
        return {"files": parts}


def with_data(data: Data, spec: Document) -> Body:
    if files := to_files(data):
        return Body(spec, files)
    return Body({**to_fields(spec), "experiments": to_experiments(data)})


def to_files(data: object) -> list[tuple[str, Path]]:
    """Each path with its last part for a name. Empty unless `data` is a path or several."""
    given: Sequence[Any] = (
        data if isinstance(data, Sequence) and not isinstance(data, str) else [data]
    )
    if all(isinstance(each, str | os.PathLike) for each in given):
        return [(Path(each).name, Path(each)) for each in given]
    return []


def to_fields(document: Document) -> dict[str, Any]:
    if isinstance(document, BaseModel):
        return document.model_dump(mode="json", exclude_unset=True)
    return dict(document)


def to_experiments(data: Any) -> list[Any]:
    if _is_experiment(data):
        return [_experiment(data)]
    if hasattr(data, "experiments"):
        return [_experiment(run) for run in data.experiments]
    values = data.tolist() if hasattr(data, "tolist") else data
    if not isinstance(values, Sequence) or isinstance(values, str | bytes):
        raise TypeError(
            f"A {type(data).__name__} cannot be sent as a recording. Give paths, an array, or a "
            "mapping from each sensor's name to its samples."
        )
    if values and _is_experiment(values[0]):
        return [_experiment(run) for run in values]
    for _ in range(3 - _axes(values)):
        values = [values]
    for run in values:
        if len(run) > len(run[0]) > 0:
            raise ValueError(
                f"The array has {len(run)} channels of {len(run[0])} samples. Samples go along "
                "the last axis: transpose it, or name the channels in a mapping if this is meant."
            )
    return [{"channels": {f"s{k}": row for k, row in enumerate(run)}} for run in values]


def _is_experiment(value: object) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "channels")


def _experiment(run: Any) -> Any:
    if not isinstance(run, Mapping):
        return {"channels": run.channels, "time": run.time, "inputs": run.inputs}
    if isinstance(run.get("channels"), Mapping):
        return run
    channels = dict(run)
    return {"time": channels.pop("time", None), "channels": channels}


def _axes(values: Any) -> int:
    if isinstance(values, str) or not hasattr(values, "__len__"):
        return 0
    return 1 + (_axes(next(iter(values))) if len(values) else 0)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel | Mapping):
        return to_fields(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON.")
