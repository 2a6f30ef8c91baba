"""Library calls, as a command makes them."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.status import Status
from threadpoolctl import threadpool_limits

from netspectra import InvalidInput
from netspectra_cli.errors import CommandError


@contextmanager
def computing(activity: str) -> Iterator[Status]:
    """With a spinner on a terminal, and on one thread as in a worker, so that results agree."""
    try:
        with threadpool_limits(1), Console(stderr=True).status(activity) as status:
            yield status
    except InvalidInput as error:
        raise CommandError(str(error)) from None
