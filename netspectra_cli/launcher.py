"""Put a service together from its processes: store, API, workers and webhook couriers."""

import errno
import ipaddress
import json
import logging
import os
import resource
import shlex
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from difflib import get_close_matches
from functools import partial
from http.client import HTTPConnection, HTTPException

from pydantic import ValidationError

from api_schemas.spec import EXAMPLE
from netspectra_cli.embedded_store import EmbeddedStore
from netspectra_cli.errors import CommandError
from netspectra_cli.supervisor import Child, Supervisor
from service.settings import Settings
from worker import logs

log = logging.getLogger(__name__)

# Each caller who waits holds a file descriptor, and many systems allow only 256 or 1024.
OPEN_FILES = 10_000
# The address is printed once the workers are ready, or after this long without them.
READY_SECONDS = 10


def read_settings(**flags: object) -> Settings:
    """The flags that were given, over the environment, over the defaults."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)  # type: ignore[arg-type]
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        if first["loc"]:
            name = str(first["loc"][0])
            source = (
                f"--{name.replace('_', '-')}" if name in given else f"NETSPECTRA_{name.upper()}"
            )
            message = f"{source}: {message}"
        raise CommandError(f"{message}.") from None


def serve(settings: Settings) -> None:
    _prepare_process(settings)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings))
        if settings.redis_url:
            supervisor = stack.enter_context(Supervisor(listener))
        else:
            store = EmbeddedStore(
                settings.data_dir, settings.store_memory_mb, settings.store_server
            )
            supervisor = stack.enter_context(
                Supervisor(listener, stack.enter_context(closing(store)))
            )
            server = supervisor.start("store", store.run, keeps=store, stops_last=True)
            _await(supervisor, server, store.answers, f"{store.log} says why.")
            settings = settings.model_copy(update={"redis_url": store.url})
        api = supervisor.start("API", partial(_run_api, settings, listener), keeps=listener)
        _start_workers(supervisor, settings)
        _start_couriers(supervisor, settings)
        host, port = listener.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        _await(supervisor, api, partial(_answers, host, port, "/healthz"), "The log says why.")
        deadline = time.monotonic() + (READY_SECONDS if settings.workers else 0)
        if supervisor.watch(lambda: time.monotonic() > deadline or _answers(host, port, "/readyz")):
            print(_welcome(settings, host, port), flush=True)
        supervisor.watch()


def work(settings: Settings) -> None:
    if not settings.redis_url:
        raise CommandError("A worker needs --redis-url, the Redis that the API uses.")
    if not settings.workers:
        raise CommandError("--workers must be at least 1.")
    _prepare_process(settings)
    with Supervisor() as supervisor:
        _start_workers(supervisor, settings)
        supervisor.watch()


def _prepare_process(settings: Settings) -> None:
    logs.configure(settings.log_level, as_json=settings.log_format == "json")
    _warn_of_misspellings(settings)
    # Before numpy is imported, so that it starts no threads for a fork to lose.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 < soft < OPEN_FILES:
        wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _warn_of_misspellings(settings: Settings) -> None:
    """NETSPECTRA_TOKEN for NETSPECTRA_TOKENS would otherwise leave the service open, unnoticed."""
    known = [name.upper() for name in Settings.model_fields]
    for variable in os.environ:
        prefix, _, name = variable.upper().partition("_")
        for_client = name == "URL" or (name == "TOKEN" and settings.tokens)
        if prefix != "NETSPECTRA" or name in known or for_client:
            continue
        if near := get_close_matches(name, known, 1):
            log.warning("%s is ignored. Did you mean NETSPECTRA_%s?", variable, near[0])


def _listen(settings: Settings) -> socket.socket:
    host, port = settings.host, settings.port
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        guarded = settings.tokens or settings.allow_unauthenticated
        if not (guarded or ipaddress.ip_address(address[0]).is_loopback):
            raise CommandError(
                f"Anyone who reaches {host} could use the service and read every job. Set "
                "NETSPECTRA_TOKENS, or pass --allow-unauthenticated."
            )
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            message = f"Port {port} is in use. Stop what listens there, or choose another --port."
        else:
            message = f"Cannot listen on {host}:{port}: {error.strerror}. Check --host and --port."
        raise CommandError(message) from error
    # Connections inherit this. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _run_api(settings: Settings, listener: socket.socket) -> None:
    # Only in this child: the less a worker has loaded, the faster it forks.
    from service import server

    server.run(settings, listener)


def _start_workers(supervisor: Supervisor, settings: Settings) -> None:
    if not settings.workers:
        return
    from worker import durable, tasks
    from worker.job_worker import JobWorker

    assert settings.redis_url
    tasks.preload()
    for number in range(1, settings.workers + 1):
        supervisor.start(f"worker {number}", partial(durable.work, JobWorker, settings.redis_url))


def _start_couriers(supervisor: Supervisor, settings: Settings) -> None:
    if not settings.webhook_hosts:
        return
    from worker import durable
    from worker.webhooks import Courier, Sender

    assert settings.redis_url and settings.webhook_secret
    sender = Sender(settings.webhook_hosts, settings.webhook_secret.get_secret_value())
    build = partial(Courier, sender=sender)
    for number in range(1, settings.webhook_couriers + 1):
        supervisor.start(f"courier {number}", partial(durable.work, build, settings.redis_url))


def _await(supervisor: Supervisor, child: Child, answers: Callable[[], bool], hint: str) -> None:
    """A child that dies before it has ever answered would only die again."""
    first = child.process

    def started() -> bool:
        if child.process is not first or not first.is_alive():
            raise CommandError(f"The {child.name} did not start. {hint}")
        return answers()

    if not supervisor.watch(started):
        raise SystemExit


def _answers(host: str, port: int, path: str) -> bool:
    with suppress(OSError, HTTPException), closing(HTTPConnection(host, port, 1)) as connection:
        connection.request("GET", path)
        return connection.getresponse().status == 200
    return False


def _welcome(settings: Settings, host: str, port: int) -> str:
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    if settings.log_format == "json":
        return json.dumps({"message": "netspectra is serving", "url": url})
    token = ' -H "Authorization: Bearer ${NETSPECTRA_TOKENS%%,*}"' if settings.tokens else ""
    body = shlex.quote(json.dumps(EXAMPLE, separators=(",", ":")))
    return (
        f"\nnetspectra is serving {url} with {settings.workers} worker(s). The API's "
        f"documentation is at {url}/docs. Ctrl-C stops it.\n\n"
        "Try two coupled tanks, whose Laplacian eigenvalues are 0 and 2:\n\n"
        f"curl -s {shlex.quote(url + '/v1/identifications')} -H 'Prefer: wait=30'{token} "
        f"-H 'Content-Type: application/json' -d {body}\n"
    )
