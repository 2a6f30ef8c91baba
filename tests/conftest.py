"""Fixtures that run the real service: API, store and workers, each in its own process."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from service.settings import count_cores
from tests.receivers import WEBHOOK_SECRET, Receiver
from tests.services import Service


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait. Each starts a service, hence the cap."""
    return min(count_cores() + 1, 8)


@pytest.fixture(scope="session")
def service():
    """One service for all tests that neither break it nor mind other jobs.

    It has two workers, and may send webhooks to the `receiver`.
    """
    settings = {"workers": 2, "webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET}
    with TemporaryDirectory() as directory, Service(Path(directory), **settings) as running:
        yield running


@pytest.fixture
def start_service():
    """Start a service of the test's own, with its settings. A second call reuses the data."""
    # Not tmp_path, which can be too long for a socket's name.
    with TemporaryDirectory() as directory, ExitStack() as stack:
        yield lambda *flags, **settings: stack.enter_context(
            Service(Path(directory), *flags, **settings)
        )


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running
