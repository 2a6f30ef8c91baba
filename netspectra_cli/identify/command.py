"""Its flags, and the way from files to an answer."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from netspectra_cli import flags, terminal
from netspectra_cli.errors import CommandError

DATA, NETWORK = "The data", "The network"


def identify(
    files: Annotated[
        list[Path], Argument(metavar="FILE", help="Recordings of one network, such as CSV.")
    ],
    spec: flags.SpecFile = None,
    truth: Annotated[
        Path | None, Option(metavar="FILE", help="Show this known answer beside the result.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole result as JSON.")] = False,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write an HTML report with plots.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="auto|dmd", help="dmd is the article's procedure.")
    ] = None,
    A: flags.StateMatrix = None,
    B: flags.InputVector = None,
    C: flags.OutputVector = None,
    numerator: flags.Numerator = None,
    denominator: flags.Denominator = None,
    discrete: flags.Discrete = False,
    dt: Annotated[
        float | None,
        Option(help="Seconds between samples, if the file has no times.", rich_help_panel=DATA),
    ] = None,
    channels: Annotated[
        str | None,
        Option(metavar="NAME,...", help="The sensors' columns, if not all.", rich_help_panel=DATA),
    ] = None,
    inputs: Annotated[
        str | None,
        Option(metavar="NAME,...", help="Columns of known forcings.", rich_help_panel=DATA),
    ] = None,
    start: Annotated[
        float | None, Option(help="Leave out what comes before this time.", rich_help_panel=DATA)
    ] = None,
    end: Annotated[
        float | None, Option(help="Leave out what comes after this time.", rich_help_panel=DATA)
    ] = None,
    ambient: Annotated[
        bool, Option("--ambient", help="Unmeasured noise drives it.", rich_help_panel=DATA)
    ] = False,
    nodes: Annotated[
        int | None, Option(help="How many, if known.", rich_help_panel=NETWORK)
    ] = None,
    directed: Annotated[
        bool | None,
        Option("--directed/--undirected", help="If known.", rich_help_panel=NETWORK),
    ] = None,
) -> None:
    """Find a network's spectrum and degrees from a recording. Needs no server.

    Flags replace the spec's fields.
    """
    if truth and as_json:
        raise CommandError("--truth adds to the table, which --json replaces. Give one of them.")
    named = _named(files)
    if report:
        _check_report(report)

    from api_schemas.spec import Spec
    from netspectra_cli import documents
    from netspectra_cli.computing import computing
    from netspectra_cli.identify import known_answer, result_table
    from service import recordings
    from worker import translation

    fields = documents.overlaid(
        documents.read_fields(spec),
        {
            **documents.unit_flags(A, B, C, numerator, denominator, discrete),
            "dt": dt,
            "excitation": "ambient" if ambient else None,
            "network.nodes": nodes,
            "network.directed": directed,
            "options.method": method,
            "table.channels": documents.names(channels),
            "table.inputs": documents.names(inputs),
            "window.start": start,
            "window.end": end,
        },
    )
    if spec is None and "dynamics" not in fields:
        raise CommandError('Give the unit: --spec FILE, or --A "0 1; -4 -0.1" --B "0 1" --C "1 0".')
    request = documents.validated(Spec, fields)
    known = known_answer.read(truth) if truth else None

    with computing("Identifying"):
        recording, reading = recordings.from_files(request, named)
        found = translation.identify(request, recording)
    result = translation.to_result(found, reading)
    if as_json:
        print(documents.to_json(result))
    else:
        result_table.show(result, recording, known)
    if report:
        from service.report.identification import identification_report

        report.write_text(identification_report(request, result, found.traces), encoding="utf-8")


def _named(files: list[Path]) -> list[tuple[str, Path]]:
    """Each file as an upload would name it, or with its folder where names repeat."""
    seen = set()
    for path in files:
        if path.is_dir():
            raise CommandError(f"{path} is a folder. Name the files in it, or use submit.")
        if not path.is_file():
            raise CommandError(f"{path} is no file. Check its name.")
        if path.resolve() in seen:  # the same noise twice would narrow the intervals falsely
            raise CommandError(f"{path} is given twice. Name each file once.")
        seen.add(path.resolve())
    distinct = len({path.name for path in files}) == len(files)
    return [(terminal.plain(path.name if distinct else path), path) for path in files]


def _check_report(path: Path) -> None:
    """Before the work. `--report *.csv` must not cost the user a recording."""
    if path.is_dir() or not path.parent.is_dir():
        raise CommandError(f"--report {path} must name a file in a folder that exists.")
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        raise CommandError(f"--report would overwrite {path}. Give a name that ends in .html.")
