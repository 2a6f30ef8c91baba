"""Jobs, as callers see them."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from api_schemas.base import Reply
from api_schemas.comparisons import ComparisonResult
from api_schemas.identification import IdentificationResult
from api_schemas.simulations import SimulationResult

JobKind = Literal["identification", "simulation", "comparison", "reading"]
JobResult = IdentificationResult | SimulationResult | ComparisonResult
JobStatus = Literal["queued", "running", "succeeded", "failed", "canceled"]


class JobError(Reply):
    code: Literal["invalid_input", "time_limit", "memory_limit", "crashed", "internal"]
    message: str = Field(description="The cause, and what to do about it.")
    pointer: str | None = Field(None, description="The field of the request that is at fault.")


class JobSummary(Reply):
    """A job without its result."""

    id: str
    kind: JobKind
    status: JobStatus
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    expires_at: datetime | None = Field(None, description="Set when the job ends.")
    labels: dict[str, str] = {}
    error: JobError | None = None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class Job(JobSummary):
    result: JobResult | None = None


class JobPage(Reply):
    items: list[JobSummary] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for more; null at the end.")
