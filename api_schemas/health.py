"""Answers to an operator's probes."""

from typing import Literal

from api_schemas.base import Reply


class Health(Reply):
    status: Literal["ok"] = "ok"
    version: str


class Readiness(Reply):
    ready: Literal[True] = True
    workers: int
