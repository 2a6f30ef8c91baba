"""Its flags, and the order of its steps."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from netspectra_cli import terminal
from netspectra_cli.errors import CommandError
from netspectra_cli.submit.input_files import find_inputs
from netspectra_cli.submit.result_folder import ResultFolder


def submit(
    paths: Annotated[
        list[Path],
        Argument(
            metavar="PATH", readable=False, help="Files, or folders of them. Each file is one job."
        ),
    ],
    spec: Annotated[Path, Option(metavar="FILE", help="The spec for all, as JSON or TOML.")],
    out: Annotated[Path, Option(metavar="DIR", help="For the results and summary.csv.")],
    url: Annotated[
        str, Option("--url", metavar="URL", envvar="NETSPECTRA_URL", help="The service.")
    ] = "http://127.0.0.1:8000",
    token: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            envvar="NETSPECTRA_TOKEN",
            help="Prefer the variable: others can see a flag.",
        ),
    ] = None,
    pattern: Annotated[
        str | None, Option(metavar="GLOB", help='Which files of a folder, such as "*.csv".')
    ] = None,
    parallel: Annotated[int, Option(min=1, max=64, metavar="N", help="Jobs at a time.")] = 4,
    retry_seconds: Annotated[
        float, Option(min=0, metavar="SECONDS", help="How long to outwait a busy service.")
    ] = 600,
) -> None:
    """Identify many files on a service, and keep a result for each.

    After an interruption, run the same command again: finished work is not repeated.
    """
    inputs = find_inputs(paths, pattern, spec)

    from api_schemas.spec import Spec
    from netspectra_cli import documents
    from netspectra_cli.client import Client, ClientError
    from netspectra_cli.submit import progress
    from netspectra_cli.submit.sending import Run

    request = documents.validated(Spec, documents.read_fields(spec))
    if inputs.skipped:
        terminal.note(f"Skipped as no recordings: {terminal.listed(inputs.skipped)}.")
    try:
        with Client(url, token=token, retry_seconds=retry_seconds) as client:
            folder = ResultFolder(out, inputs.files)
            run = Run(client, request, inputs.files, folder)
            all_good = progress.follow(run, parallel, folder.summary)
    except ClientError as error:
        raise CommandError(str(error)) from None
    raise Exit(0 if all_good else 1)
