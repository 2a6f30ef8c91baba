"""The client's exceptions."""

from api_schemas.jobs import Job
from api_schemas.problems import Problem


class ClientError(Exception):
    """Base of every error that the client raises on purpose."""


class Unreachable(ClientError):
    """No netspectra service answered, however often it was tried."""


class Refused(ClientError):
    """The service turned the request down. `problem.errors` points at the fields."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return self.problem.detail


class JobFailed(ClientError):
    """The job ended without a result: it failed, or was canceled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return self.job.error.message if self.job.error else f"The job was {self.job.status}."


class StillRunning(ClientError):
    """The timeout passed. The work goes on, and can be waited for again by its `id`."""

    def __init__(self, id: str) -> None:
        super().__init__(id)
        self.id = id

    def __str__(self) -> str:
        return f"{self.id} has not ended yet. Wait for it again, or cancel it."
