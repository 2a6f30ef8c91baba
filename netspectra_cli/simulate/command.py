"""Its flags, and how they become a simulation request."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from netspectra_cli import flags, terminal
from netspectra_cli.errors import CommandError

GRAPH, EXPERIMENT = "The graph", "The experiment"
# Without a preset, one field of each group must be given.
NEEDED = {
    ("dynamics",): "Give the unit: --spec FILE, or --A, --B and --C. Or name a preset.",
    ("dt",): "Give the sampling: --rate or --dt.",
    ("duration", "samples"): "Give the length of a run: --duration or --samples.",
}


def _on_graph(text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=GRAPH, **more)


def _on_experiment(text: str, **more: Any) -> Any:
    return Option(help=text, rich_help_panel=EXPERIMENT, **more)


def simulate(
    preset: Annotated[
        str | None, Argument(metavar="PRESET", help="A ready scenario, which flags change.")
    ] = None,
    listing: Annotated[bool, Option("--list", help="List the presets and families.")] = False,
    out: Annotated[
        Path, Option(metavar="DIR", help="For recording.csv, spec.json and truth.json.")
    ] = Path("simulation"),
    trials: Annotated[
        int,
        Option(min=0, metavar="N", help="Identify N such recordings, and say if that is enough."),
    ] = 0,
    seed: Annotated[int | None, Option(help="Another gives other random draws.")] = None,
    spec: Annotated[
        Path | None, Option(metavar="FILE", help="Take the unit and dt from this spec.")
    ] = None,
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="A request for /v1/simulations, JSON or TOML.")
    ] = None,
    family: Annotated[str | None, _on_graph("Such as ring.", metavar="NAME")] = None,
    nodes: Annotated[int | None, _on_graph("How many, with --family.")] = None,
    degree: Annotated[float | None, _on_graph("Mean connections a node, where free.")] = None,
    edges: Annotated[
        Path | None, _on_graph("Or lines of source, target and perhaps weight.", metavar="FILE")
    ] = None,
    directed: Annotated[bool, _on_graph("A source pulls on its target.", "--directed")] = False,
    weights: Annotated[
        str | None, _on_graph("One weight for all, or a range to draw from.", metavar="LOW,HIGH")
    ] = None,
    A: flags.StateMatrix = None,
    B: flags.InputVector = None,
    C: flags.OutputVector = None,
    numerator: flags.Numerator = None,
    denominator: flags.Denominator = None,
    discrete: flags.Discrete = False,
    rate: Annotated[float | None, _on_experiment("Samples a second.")] = None,
    dt: Annotated[float | None, _on_experiment("Or seconds between samples.")] = None,
    duration: Annotated[float | None, _on_experiment("Seconds in each run.")] = None,
    samples: Annotated[int | None, _on_experiment("Or samples in each run.")] = None,
    experiments: Annotated[int | None, _on_experiment("Runs, each from a random start.")] = None,
    amplitude: Annotated[float | None, _on_experiment("The size of the start (1).")] = None,
    noise: Annotated[float | None, _on_experiment("Standard deviation at a sensor (0).")] = None,
    sensors: Annotated[
        str | None, _on_experiment("Where they are (the first node).", metavar="NODE,...")
    ] = None,
    inputs: Annotated[
        str | None, _on_experiment("Nodes driven by a recorded noise.", metavar="NODE,...")
    ] = None,
    ambient: Annotated[float | None, _on_experiment("Unrecorded noise on every node.")] = None,
) -> None:
    """Make a recording with a known answer, or try out a planned experiment.

    For example: netspectra simulate springs --rate 2 --duration 20 --noise 0.05 --trials 10
    """
    if rate is not None and (dt is not None or not rate > 0):
        raise CommandError("--rate must be above zero, and comes in place of --dt.")
    if not (preset or listing or scenario or family or edges):
        raise CommandError("Name a preset, or give --family or --edges. --list shows the choice.")
    if family and edges:
        raise CommandError("Give --family or --edges, and not both.")
    if family and nodes is None:
        raise CommandError("Give the size of the graph: --nodes.")
    if not (family or edges or scenario) and (nodes or degree or weights or directed):
        raise CommandError("A preset's graph is changed as a whole: give --family or --edges too.")

    from api_schemas.simulations import SimulationRequest
    from netspectra.simulation import simulate as run
    from netspectra_cli import documents
    from netspectra_cli.computing import computing
    from netspectra_cli.simulate import files, planning
    from netspectra_cli.simulate.edge_list import read_edges
    from worker.simulation import to_scenario

    if listing:
        _show_choices()
        return
    files.check_folder(out, [spec, scenario, edges])
    listed = read_edges(edges, directed=directed) if edges else None
    names = listed.nodes if listed else None
    shared, fields = documents.read_fields(spec), documents.read_fields(scenario)
    if family or edges:
        fields.pop("graph", None)
    if duration is not None or samples is not None:
        fields |= {"duration": None, "samples": None}
    fields = documents.overlaid(fields, {name: shared.get(name) for name in ("dynamics", "dt")})
    span = documents.numbers("weights", weights) if weights else None
    given = {
        **documents.unit_flags(A, B, C, numerator, denominator, discrete),
        "preset": preset,
        "graph.family": family,
        "graph.nodes": nodes,
        "graph.degree": degree,
        "graph.edges": listed.edges if listed else None,
        "graph.directed": directed or None,
        "graph.weights": span * 2 if span and len(span) == 1 else span,
        "dt": 1 / rate if rate else dt,
        "duration": duration,
        "samples": samples,
        "experiments": experiments,
        "amplitude": amplitude,
        "noise": noise,
        "sensors": _positions("sensors", documents.names(sensors), names),
        "inputs": _positions("inputs", documents.names(inputs), names),
        "ambient": ambient,
        "seed": seed,
    }
    fields = documents.overlaid(fields, given)
    request = documents.validated(SimulationRequest, fields)
    _check_complete(fields)
    with computing("Simulating"):
        planned = to_scenario(request)
        simulation = run(planned, seed=request.seed)
        command = files.write(out, planned, simulation, names)
    planning.describe(planned, simulation)
    if trials:
        planning.try_out(planned, simulation, request.seed, trials)
    terminal.line()
    terminal.line("To see the answer beside the truth:")
    terminal.line(f"  {command}")


def _check_complete(fields: dict[str, Any]) -> None:
    """Name the missing flag, where the request's own checks would name a field."""
    for choices, cure in NEEDED.items():
        if not fields.get("preset") and all(fields.get(name) is None for name in choices):
            raise CommandError(cure)


def _positions(flag: str, given: list[str] | None, names: list[str] | None) -> list[int] | None:
    """An edge list's nodes go by its own names for them. Others count from 0."""
    from netspectra_cli.simulate.edge_list import normalised

    if given is None:
        return None
    given = [normalised(node) for node in given]
    for node in given:
        if names is None and not node.isdecimal():
            raise CommandError(f'--{flag} holds "{node}". Give nodes by number, such as 0,4.')
        if names is not None and node not in names:
            raise CommandError(
                f'--{flag} holds "{node}", which is not among the edge list\'s nodes '
                f"({terminal.listed(names)})."
            )
    return [names.index(node) if names else int(node) for node in given]


def _show_choices() -> None:
    from netspectra.simulation import PRESETS
    from netspectra.simulation.families import FAMILIES

    terminal.paragraph("Examples and sections are those of Mauroy and Hendrickx (2017).")
    terminal.table(("Preset", ""), list(PRESETS.items()))
    terminal.line()
    terminal.paragraph(", ".join(FAMILIES), lead="Families:")
