"""From a batch's body to checked items. What is wrong with one item is that item's outcome."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from api_schemas.base import JobRequest
from api_schemas.batches import SHARED_FIELDS, BatchItem, BatchRequest
from api_schemas.jobs import JobError
from api_schemas.problems import json_pointer
from api_schemas.spec import Spec, StateSpace
from netspectra import InvalidInput
from service import documents, recordings
from service.readers import TooLarge
from service.submission import Draft
from service.upload import Upload
from worker import translation, webhooks
from worker.identification import to_parts
from worker.simulation import to_state_space

log = logging.getLogger(__name__)

# Each file is within the readers' limits, but a thousand compressed ones need not fit in memory.
MAX_STORED_BYTES = 256 * 10**6
MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class BatchDraft:
    labels: Mapping[str, str]
    webhook: str | None
    items: list[tuple[str, Draft | JobError]]  # by name


def prepare(upload: Upload, webhook_hosts: Sequence[str]) -> BatchDraft:
    if upload.multipart:
        spec = upload.parse(Spec)
        if not upload.files:
            raise InvalidInput.at(("files",), "is missing. Attach one file for each item.")
        readers = [(name, partial(_from_file, name, path)) for name, path in upload.files]
    else:
        request = upload.parse(BatchRequest)
        spec = request.spec
        if spec.table is not None:
            raise InvalidInput.at(("spec", "table"), "describes uploaded files. Leave it out.")
        readers = [
            (_name(item) or str(position), partial(_from_json, item))
            for position, item in enumerate(request.items)
        ]
    try:
        if spec.webhook is not None:
            webhooks.check_url(spec.webhook, webhook_hosts)
        items = list(_read_each(readers, spec, _check_shared(spec)))
    except InvalidInput as error:
        if error.field and not upload.multipart:
            error.field = ("spec", *error.field)
        raise
    return BatchDraft(spec.labels, spec.webhook, items)


def _check_shared(spec: Spec) -> StateSpace:
    """Refuse a spec that would fail every item. Returns the unit as matrices.

    Items are checked against those, since linearising formulas for each could take minutes.
    """
    unit = translation.to_unit(spec.dynamics)
    translation.to_network(spec.network)
    translation.to_method(spec.options)
    if spec.dt is not None and spec.dt <= 0:
        raise InvalidInput.at(("dt",), f"is {spec.dt:g}, but must be a positive time step.")
    return to_state_space(unit)


def _read_each(
    readers: Iterable[tuple[str, Callable[[Spec, StateSpace], Draft]]],
    spec: Spec,
    linear: StateSpace,
) -> Iterator[tuple[str, Draft | JobError]]:
    shared, size = spec.model_copy(update={"webhook": None}), 0
    for name, read in readers:
        outcome: Draft | JobError
        try:
            outcome = read(shared, linear)
        except InvalidInput as error:
            if json_pointer(error.field).startswith(SHARED_FIELDS):
                raise
            fields = error.errors if isinstance(error, documents.InvalidDocument) else []
            pointer = fields[0].pointer if fields else json_pointer(error.field)
            outcome = JobError(code="invalid_input", message=str(error), pointer=pointer or None)
        except MemoryError:
            raise
        except Exception:
            log.exception("Reading an item raised")
            message = "It could not be read, through a fault in netspectra. Try another format."
            outcome = JobError(code="internal", message=message)
        else:
            size += sum(map(len, outcome.parts.values()))
        if size > MAX_STORED_BYTES:
            raise TooLarge(
                f"The items take more than {MAX_STORED_BYTES // 10**6} MB once read. Send them "
                "in several batches."
            )
        yield name[:MAX_NAME_LENGTH], outcome


def _name(item: Any) -> str | None:
    """An item's name, even if the rest of it is wrong."""
    name = item.get("name") if isinstance(item, dict) else getattr(item, "name", None)
    return name if isinstance(name, str) else None


def _from_file(name: str, path: Path, spec: Spec, linear: StateSpace) -> Draft:
    checked = spec.model_copy(update={"dynamics": linear})
    parts = to_parts(spec, *recordings.from_files(checked, [(name, path)]))
    return Draft("identification", parts, spec.labels)


def _from_json(given: Any, shared: Spec, linear: StateSpace) -> Draft:
    # What did not pass for an item is parsed again, for the reason why.
    item = given if isinstance(given, BatchItem) else documents.parse(BatchItem, to_json(given))
    # Together they may be more than a job can have.
    labels = documents.parse(JobRequest, to_json({"labels": shared.labels | item.labels})).labels
    own = {"dt": item.dt, "window": item.window, "labels": labels}
    spec = shared.model_copy(update={name: own[name] for name in own if own[name] is not None})
    checked = spec.model_copy(update={"dynamics": linear})
    parts = to_parts(spec, recordings.from_experiments(checked, item.experiments), None)
    return Draft("identification", parts, labels)
