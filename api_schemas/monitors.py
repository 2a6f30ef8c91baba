"""A watched network, its readings and its state."""

from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from api_schemas.base import Labels, Reply, Request
from api_schemas.comparisons import Evidence, FalseAlarmRate, MinChange
from api_schemas.identification import Complex, Eigenvalue, Estimate
from api_schemas.jobs import JobError, JobStatus
from api_schemas.spec import EXAMPLE, Experiments, Spec, Window

MonitorState = Literal["learning", "steady", "changed", "unknown"]
# Safe as it stands in a URL, a store's key, a metric's label and a file name.
NAME_PATTERN = "^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$"


class MonitorSpec(Spec):
    """An identification's spec, and the terms of the watch. `webhook` hears of each new state."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"dynamics": EXAMPLE["dynamics"], "dt": EXAMPLE["dt"]}]}
    )

    baseline_readings: int = Field(
        8, ge=3, le=50, description="Usable readings from which ordinary scatter is learnt."
    )
    false_alarm_rate: FalseAlarmRate = 0.01
    min_change: MinChange = 0
    history_length: int = Field(1000, ge=1, le=100_000, description="Readings that are kept.")


class ReadingSpec(Request):
    """What may differ from one reading to the next. The monitor's spec holds otherwise."""

    dt: float | None = None
    window: Window | None = None
    labels: Labels = {}


class ReadingRequest(ReadingSpec):
    """A recording for a monitor."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"experiments": EXAMPLE["experiments"]}]}
    )

    experiments: Experiments


class MonitorReading(Reply):
    """One recording, judged against the baseline. It outlives its job."""

    id: str = Field(description="Its job, which holds the whole identification until it expires.")
    number: int = Field(description="From 1, in order of acceptance, which is that of judgement.")
    status: JobStatus = Field(description="`queued` until it is judged; then its job's outcome.")
    created_at: datetime
    labels: dict[str, str] = {}
    error: JobError | None = None
    state: MonitorState | None = Field(None, description="null until it is judged.")
    in_baseline: bool = Field(False, description="It was learnt from, at the time.")
    evidence: Evidence | None = Field(None, description="`first` is the baseline.")
    eigenvalues: list[Eigenvalue] = []
    algebraic_connectivity: Estimate | None = None
    mean_degree: Estimate | None = None

    @property
    def ended(self) -> bool:
        return self.state is not None


class BaselineEigenvalue(Complex):
    """The mean over the baseline. A conjugate pair is listed once, by its upper member."""

    scatter: float = Field(description="Standard deviation of an ordinary reading.")
    tolerance: float = Field(description="An ordinary reading further off than this is a change.")


class Baseline(Reply):
    readings: list[int] = Field(description="The numbers of the readings in it.")
    complete: bool
    eigenvalues: list[BaselineEigenvalue] = Field(description="Those watched; set once complete.")
    bulk: BaselineEigenvalue | None = Field(description="The mean eigenvalue, if it is watched.")
    edge: BaselineEigenvalue | None = Field(None, description="The slow edge, if it is watched.")


class MonitorSummary(Reply):
    name: str
    state: MonitorState = Field(description="That of the latest reading.")
    state_since: datetime
    created_at: datetime
    last_reading_at: datetime | None
    readings: int = Field(description="Accepted so far.")
    pending: int = Field(description="Accepted, and not yet judged.")
    labels: dict[str, str]


class Monitor(MonitorSummary):
    spec: MonitorSpec
    baseline: Baseline
    latest: MonitorReading | None = Field(description="The last reading that was judged.")


class MonitorEvent(Reply):
    """The data of a webhook: the state has turned."""

    name: str
    state: MonitorState
    previous_state: MonitorState
    reading: MonitorReading | None = Field(description="What turned it; null for a new baseline.")


class MonitorPage(Reply):
    items: list[MonitorSummary] = Field(description="By name.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for more; null at the end.")


class ReadingPage(Reply):
    items: list[MonitorReading] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for more; null at the end.")
