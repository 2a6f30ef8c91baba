"""The `serve` and `worker` commands."""

from pathlib import Path
from typing import Annotated

from typer import Option

Workers = Annotated[int | None, Option(help="Worker processes.", show_default="one per core")]
LogFormat = Annotated[str | None, Option(help="text or json.", show_default="text")]


def serve(
    host: Annotated[str | None, Option(help="Address to bind.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, Option(help="0 picks a free one.", show_default="8000")] = None,
    workers: Workers = None,
    data_dir: Annotated[
        Path | None, Option(help="Where the embedded store lives.", show_default="netspectra-data")
    ] = None,
    redis_url: Annotated[str | None, Option(help="Use this Redis, and embed none.")] = None,
    allow_unauthenticated: Annotated[
        bool | None,
        Option("--allow-unauthenticated", help="Bind beyond loopback without NETSPECTRA_TOKENS."),
    ] = None,
    log_format: LogFormat = None,
) -> None:
    """Run the HTTP API, a store and workers.

    Each flag is also a variable, such as NETSPECTRA_PORT. docs/operations.md lists more.
    """
    from netspectra_cli import launcher

    launcher.serve(
        launcher.read_settings(
            host=host,
            port=port,
            workers=workers,
            data_dir=data_dir,
            redis_url=redis_url,
            allow_unauthenticated=allow_unauthenticated,
            log_format=log_format,
        )
    )


def worker(
    redis_url: Annotated[str | None, Option(help="The Redis that the API uses.")] = None,
    workers: Workers = None,
    log_format: LogFormat = None,
) -> None:
    """Run workers for a service, on this host or another."""
    from netspectra_cli import launcher

    launcher.work(
        launcher.read_settings(redis_url=redis_url, workers=workers, log_format=log_format)
    )
