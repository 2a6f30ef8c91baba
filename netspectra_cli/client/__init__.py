"""A typed client for the service. It imports httpx and pydantic, and nothing numerical.

The names listed here are its public interface; its submodules are not.
"""

from netspectra_cli.client.errors import (
    ClientError,
    JobFailed,
    Refused,
    StillRunning,
    Unreachable,
)
from netspectra_cli.client.session import Client

__all__ = ["Client", "ClientError", "JobFailed", "Refused", "StillRunning", "Unreachable"]
