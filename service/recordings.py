"""From a spec and its data to a checked recording. Blocking; needs neither HTTP nor the store."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from api_schemas.reading import Reading
from api_schemas.spec import Experiment, Spec
from netspectra import InvalidInput, Recording
from service.readers import read_recording
from worker import translation


def from_experiments(spec: Spec, experiments: Sequence[Experiment]) -> Recording:
    if spec.table is not None:
        raise InvalidInput.at(
            ("table",), "describes uploaded files. Leave it out with experiments."
        )
    return _checked(spec, translation.to_recording(experiments, spec.dt))


def read_files(spec: Spec, files: Sequence[tuple[str, Path]]) -> tuple[Recording, Reading]:
    """`files` pairs the name that messages use with the place where the file lies."""
    with ExitStack() as stack:
        opened = [(name, stack.enter_context(path.open("rb"))) for name, path in files]
        return read_recording(opened, spec.table, spec.dt)


def from_files(spec: Spec, files: Sequence[tuple[str, Path]]) -> tuple[Recording, Reading]:
    recording, reading = read_files(spec, files)
    try:
        return _checked(spec, recording), reading
    except InvalidInput as error:
        if error.field[:1] == ("experiments",):
            error.field = ("files",)
        raise


def _checked(spec: Spec, recording: Recording) -> Recording:
    if spec.window:
        recording = recording.window(spec.window.start, spec.window.end)
    translation.check(spec, recording)
    return recording
