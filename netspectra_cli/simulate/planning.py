"""Whether a planned experiment will be enough: by its time scales, and by trying it out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import pi
from statistics import median

from api_schemas.identification import Eigenvalue, Estimate, IdentificationResult
from netspectra.simulation import Graph, Scenario, Simulation, simulate
from netspectra_cli import terminal
from netspectra_cli.computing import computing
from netspectra_cli.identify.known_answer import KnownAnswer
from netspectra_cli.identify.quantities import quantities
from netspectra_cli.identify.result_table import MAX_MISSED_ROWS, point, true_value
from service.report import rounding
from service.report.document import counted
from worker import translation
from worker.simulation import to_spec

# What `resolved` promises.
TOLERANCE = 0.05
# An experiment is enough for an eigenvalue that it resolves in this share of the trials.
RELIABLE = 0.9
# A mode whose frequency or decay is below this share of its rate has none but for rounding.
NEGLIGIBLE = 1e-6


def describe(scenario: Scenario, simulation: Simulation) -> None:
    runs, dt = simulation.recording.experiments, scenario.dt
    terminal.paragraph(
        f"Simulated {counted(scenario.graph.nodes, 'node')} with "
        f"{counted(len(scenario.channels), 'sensor')}: {counted(len(runs), 'run')} of "
        f"{rounding.number(scenario.samples * dt)} s at {rounding.number(1 / dt)} Hz."
    )
    signal = median(float(values.std()) for run in runs for values in run.channels.values())
    noise = f"and the noise {scenario.noise:g}" if scenario.noise else "and there is no noise"
    sentences = [f"A sensor's reading varies by about {rounding.number(signal, 2)}, {noise}."]
    if not simulation.unit.discrete:
        modes = simulation.unit.modes(simulation.truth.eigenvalues).ravel()
        sentences += _time_scales(modes.tolist(), dt)
    terminal.paragraph(" ".join(sentences))


def try_out(scenario: Scenario, first: Simulation, seed: int, trials: int) -> None:
    """Identify `first`, and further recordings of its graph with new starts and noise."""
    same_graph = replace(scenario, graph=Graph.from_matrix(first.truth.weights))
    results = []
    with computing("Trying") as status:
        for trial in range(trials):
            status.update(f"Trial {trial + 1} of {trials}")
            run = simulate(same_graph, seed=seed + trial) if trial else first
            spec = to_spec(scenario, replace(run, network=first.network))
            results.append(translation.to_result(translation.identify(spec, run.recording)))
    known = KnownAnswer.of(first.truth)
    hits = {true: list[Eigenvalue]() for true in known.distinct if true}
    wrong = sum(_credit(result, known, hits) for result in results)
    reliable = sum(len(found) >= RELIABLE * trials for found in hits.values())
    terminal.line()
    terminal.line(_verdict(reliable, len(hits)), bold=True)
    terminal.paragraph(
        f"From {counted(trials, 'trial')} on this graph, with new starts and noise. Enough means "
        f"resolved in {RELIABLE:.0%} of them, and truly within {TOLERANCE:.0%}."
    )
    _show_eigenvalues(hits, trials)
    _show_quantities(results, known)
    _show_warnings(results, wrong)


def _time_scales(modes: Sequence[complex], dt: float) -> list[str]:
    sentences = []
    if fastest := max(abs(m.imag) * (abs(m.imag) > NEGLIGIBLE * abs(m)) for m in modes) / (2 * pi):
        hertz, per_cycle = rounding.number(fastest, 3), 1 / (fastest * dt)
        sentences.append(
            f"The fastest oscillation, at {hertz} Hz, gets {rounding.number(per_cycle, 2)} "
            f"samples a cycle{'.' if per_cycle > 2 else ', so it is aliased: sample faster.'}"
        )
    largest = max(map(abs, modes))
    if decays := [-1 / mode.real for mode in modes if -mode.real > NEGLIGIBLE * largest]:
        ends = dict.fromkeys(rounding.number(end(decays), 2) for end in (min, max))
        sentences.append(f"Motions die away with a time constant of {' to '.join(ends)} s.")
    return sentences


def _credit(
    result: IdentificationResult, known: KnownAnswer, hits: dict[complex, list[Eigenvalue]]
) -> bool:
    """Enter each resolved eigenvalue under the true one. Says whether any has none nearby."""
    credited, wrong = set(), False
    for found in result.eigenvalues:
        if found.resolved and found.im >= 0 and point(found):
            true = known.nearest(point(found))
            if abs(true - point(found)) > TOLERANCE * abs(true):
                wrong = True
            elif true not in credited:
                credited.add(true)
                hits[true].append(found)
    return wrong


def _verdict(reliable: int, total: int) -> str:
    if reliable and reliable == total:
        return "Enough for the whole spectrum."
    if reliable:
        return f"Enough for {reliable} of the {total} distinct non-zero eigenvalues."
    return "Not enough to resolve any eigenvalue reliably."


def _show_eigenvalues(hits: dict[complex, list[Eigenvalue]], trials: int) -> None:
    never = sum(not found for found in hits.values())
    rows = [
        (
            true_value(true),
            f"{len(found)} of {trials}",
            _typical([abs(point(each) - true) for each in found], abs(true)),
        )
        for true, found in hits.items()
        if found or never <= MAX_MISSED_ROWS
    ]
    terminal.table(("True eigenvalue", "Resolved", "Typical miss"), rows)
    if rows and never > MAX_MISSED_ROWS:
        terminal.line(f"The other {never} were never resolved.")


def _show_quantities(results: Sequence[IdentificationResult], known: KnownAnswer) -> None:
    given: dict[tuple[str, float], list[Estimate]] = {}
    for result in results:
        for each in quantities(result, known):
            if each.true is not None and not each.bound and isinstance(each.found, Estimate | None):
                given.setdefault((each.name, each.true), []).extend(filter(None, [each.found]))
    rows = [
        (
            name,
            rounding.number(true),
            f"{len(found)} of {len(results)}",
            _typical([abs(each.value - true) for each in found], true),
            _typical([(e.high - e.low) / 2 for e in found if e.high and e.low is not None], true),
        )
        for (name, true), found in given.items()
    ]
    terminal.table(("", "True", "Given", "Typical miss", "Stated error"), rows)


def _typical(sizes: Sequence[float], true: float) -> str:
    """The median, as a share of the true value where that is not zero."""
    if not sizes:
        return ""
    return rounding.percent(median(sizes) / true) if true else rounding.number(median(sizes), 2)


def _show_warnings(results: Sequence[IdentificationResult], wrong: int) -> None:
    messages = [{each.code: each.message for each in result.warnings} for result in results]
    counts = Counter(code for each in messages for code in each)
    if counts or wrong:
        terminal.line()
    if wrong:
        terminal.paragraph(
            f"An eigenvalue marked as resolved was more than {TOLERANCE:.0%} from every true one. "
            "Do not rely on this experiment as it stands.",
            lead=f"In {wrong} of {len(results)}:",
            colour="red",
        )
    for code, count in counts.most_common():
        example = next(each[code] for each in messages if code in each)
        terminal.paragraph(example, lead=f"In {count} of {len(results)} ({code}):", colour="yellow")
