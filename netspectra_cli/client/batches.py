"""Many identifications under one spec: `client.batches`."""

from collections.abc import Iterable, Iterator, Mapping
from os import PathLike

from api_schemas.batches import Batch, BatchOutcome, BatchSummary
from api_schemas.jobs import JobStatus
from netspectra_cli.client import bodies
from netspectra_cli.client.bodies import Body, Data, Document
from netspectra_cli.client.connection import Connection, segment

BatchOrId = BatchSummary | str
_COUNTS_ALONE = {"limit": 0}


class Batches:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def submit(
        self,
        items: Iterable[Data] | Mapping[str, Data],
        spec: Document,
        *,
        idempotency_key: str | None = None,
    ) -> BatchSummary:
        """Each item is a path, or each is data in memory. A mapping gives them names."""
        if isinstance(items, str | PathLike):
            raise TypeError('A batch takes several items, such as sorted(folder.glob("*.csv")).')
        named = items.items() if isinstance(items, Mapping) else [(None, each) for each in items]
        if files := bodies.to_files([data for _, data in named]):
            pairs = zip(named, files, strict=True)
            body = Body(spec, [(name or own, path) for (name, _), (own, path) in pairs])
        else:
            listed = [
                {"name": name, "experiments": bodies.to_experiments(data)} for name, data in named
            ]
            body = Body({"spec": spec, "items": listed})
        return self._connection.read(BatchSummary, "POST", "/v1/batches", body, key=idempotency_key)

    def get(self, batch: BatchOrId) -> BatchSummary:
        """Its status and counts."""
        return self._connection.read(BatchSummary, "GET", _path(batch), query=_COUNTS_ALONE)

    def wait(self, batch: BatchOrId, *, timeout: float | None = None) -> BatchSummary:
        return self._connection.wait(BatchSummary, _path(batch), timeout, _COUNTS_ALONE)

    def items(self, batch: BatchOrId, *, status: JobStatus | None = None) -> Iterator[BatchOutcome]:
        """Each item as it stands, with its result or error, in the order of submission."""
        return self._connection.pages(Batch, _path(batch), status=status)

    def csv(self, batch: BatchOrId) -> str:
        return self._connection.send("GET", f"{_path(batch)}/summary.csv").text

    def cancel(self, batch: BatchOrId) -> BatchSummary:
        return self._connection.read(BatchSummary, "POST", f"{_path(batch)}/cancel")

    def delete(self, batch: BatchOrId) -> None:
        self._connection.send("DELETE", _path(batch))


def _path(batch: BatchOrId) -> str:
    return f"/v1/batches/{segment(batch if isinstance(batch, str) else batch.id)}"
