"""Many identifications under one spec, each with its own outcome."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from api_schemas.base import Labels, Name, Reply, Request
from api_schemas.identification import IdentificationResult
from api_schemas.jobs import JobError, JobStatus
from api_schemas.spec import EXAMPLE, Experiments, Spec, Window

# A batch is stored in one transaction, which holds up the store for as long as it takes.
MAX_ITEMS = 5000
# Pointers to the fields that no recording has a say in. A fault there is every item's.
SHARED_FIELDS = ("/dynamics", "/network", "/excitation", "/webhook")


class BatchItem(Request):
    """One recording. Its `dt` and `window` replace the spec's; its labels are added."""

    name: Name | None = Field(None, description="Default: its position, counted from 0.")
    experiments: Experiments
    dt: float | None = None
    window: Window | None = None
    labels: Labels = {}


_EXAMPLE: dict[str, Any] = {
    "spec": {name: value for name, value in EXAMPLE.items() if name != "experiments"},
    "items": [{"name": "monday", "experiments": EXAMPLE["experiments"]}],
}


class BatchRequest(Request):
    """The spec's `webhook` is told once, when the whole batch has ended."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    spec: Spec
    items: list[Annotated[BatchItem | Any, Field(union_mode="left_to_right")]] = Field(
        min_length=1,
        max_length=MAX_ITEMS,
        description="Anything that is no valid item fails by itself, and the rest run.",
    )


class BatchCounts(Reply):
    """Items by status."""

    total: int
    queued: int = 0
    running: int = 0
    succeeded: int = 0
    failed: int = 0
    canceled: int = 0


class BatchOutcome(Reply):
    """What has become of one item."""

    position: int
    name: str
    job_id: str | None = Field(None, description="null if the item was refused at submission.")
    status: JobStatus
    error: JobError | None = None
    result: IdentificationResult | None = None


class BatchSummary(Reply):
    """A batch without its items."""

    id: str
    status: Literal["running", "finished", "canceled"] = Field(
        description="`finished`: every item has its outcome, good or bad."
    )
    created_at: datetime
    finished_at: datetime | None = None
    expires_at: datetime | None = Field(None, description="Set when the batch ends.")
    labels: dict[str, str] = {}
    counts: BatchCounts

    @property
    def ended(self) -> bool:
        return self.status != "running"


class Batch(BatchSummary):
    items: list[BatchOutcome] = Field(description="One page, in the order of submission.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for more; null at the end.")
