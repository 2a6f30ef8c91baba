"""What the models on the wire have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, Tag

# Marks the names of a union's branches, which pydantic puts into the location of an error.
BRANCH_MARK = "\0"


class Request(BaseModel):
    """Sent by a caller. A misspelt field must not pass for an absent one."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Reply(BaseModel):
    """Sent by the service. Unknown fields are ignored, so an old client reads a new service."""

    model_config = ConfigDict(allow_inf_nan=False, json_schema_serialization_defaults_required=True)


def branch(name: str) -> Tag:
    """Name one branch of a union, in a way that keeps the name out of error pointers."""
    return Tag(BRANCH_MARK + name)


Name = Annotated[str, Field(min_length=1, max_length=200)]
Labels = Annotated[
    dict[Annotated[str, Field(min_length=1, max_length=64)], Annotated[str, Field(max_length=256)]],
    Field(max_length=32, description="Your own notes. Jobs can be listed by them."),
]
WebhookUrl = Annotated[
    str, Field(max_length=2000, description="Told of the outcome. The operator must list its host.")
]


class JobRequest(Request):
    """The fields of any request that starts a job."""

    labels: Labels = {}
    webhook: WebhookUrl | None = None
