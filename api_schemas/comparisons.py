"""A question about two identifications, and its answer with the evidence."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.base import JobRequest, Reply
from api_schemas.identification import Caveat, Complex, Eigenvalue

Question = Literal["changed", "same_component"]
FalseAlarmRate = Annotated[
    float, Field(ge=1e-6, le=0.2, description="The accepted chance of a wrong yes, each time.")
]
MinChange = Annotated[
    float,
    Field(
        ge=0,
        le=1,
        description="The least relative shift of an eigenvalue that matters, such as 0.02. "
        "0: any that the data can prove.",
    ),
]


class ComparisonRequest(JobRequest):
    """`changed`: did the network change? `same_component`: do the sensors feel one network?"""

    question: Question
    first: str = Field(max_length=64, description="The id of an identification that succeeded.")
    second: str = Field(max_length=64, description="Another, with the same unit.")
    false_alarm_rate: FalseAlarmRate = 0.01
    min_change: MinChange = 0


class Finding(Reply):
    """One eigenvalue on both sides. A conjugate pair is listed once, by its upper member."""

    status: Literal["same", "moved", "appeared", "vanished", "unclear"] = Field(
        description="`appeared`: only the second side has it. `vanished`: only the first. "
        "`unclear`: one side shows it, and the other could hide it."
    )
    first: Complex | None
    second: Complex | None
    shift: float | None = Field(description="The change in modulus, over the first's modulus.")
    shift_error: float | None = Field(description="95% half-width of `shift`.")
    p_value: float | None = Field(description="Against no difference, for this eigenvalue alone.")


class Evidence(Reply):
    """What an answer rests on."""

    p_value: float | None = Field(description="Small values speak for yes. null: nothing to test.")
    reason: str = Field(description="The answer in plain words.")
    findings: list[Finding] = Field(description="By real part. Stand-ins are left out.")
    bulk: Finding | None = Field(
        description="Where much is unresolved: the mean eigenvalue, as the sensors feel it."
    )
    edge: Finding | None = Field(
        None, description="Likewise, the mean of the eigenvalues that last longest in a free decay."
    )
    detectable_change: float | None = Field(
        description="The relative shift of a typical eigenvalue that is caught 9 times in 10."
    )
    warnings: list[Caveat]


class Side(Reply):
    job: str
    eigenvalues: list[Eigenvalue] = Field(description="As method `auto` finds them.")


class ComparisonResult(Evidence):
    question: Question
    answer: bool | None = Field(description="null: the data cannot tell.")
    false_alarm_rate: float
    min_change: float
    first: Side
    second: Side
