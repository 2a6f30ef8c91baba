"""The size of a simulation, known before it runs."""

from dataclasses import dataclass

from netspectra.errors import InvalidInput
from netspectra.formulas import NonlinearUnit
from netspectra.simulation.scenario import Scenario

# Work is counted in rough nanoseconds of one core. A numpy call on a small array costs this much.
CALL = 2000
# Evaluations of the vector field in one step of the eighth-order integrator, with its set-up.
EVALUATIONS_PER_STEP = 15


@dataclass(frozen=True)
class Limits:
    """Ceilings on a scenario. `seconds` bounds an estimate of the work, not a clock."""

    states: int = 3000  # nodes × states of one unit
    values: int = 20_000_000  # samples × experiments × (sensors + inputs)
    experiments: int = 1000
    seconds: float = 120.0

    def check(self, scenario: Scenario) -> None:
        """Raise InvalidInput if the scenario is too large. This is quick and draws nothing."""
        states = scenario.graph.nodes * scenario.linearised.states
        series = scenario.experiments * (len(scenario.sensors) + len(scenario.inputs))
        sizes = (
            ("graph", states, self.states, "states in all"),
            ("experiments", scenario.experiments, self.experiments, "experiments"),
            ("samples", scenario.samples * series, self.values, "recorded values"),
        )
        for name, size, limit, what in sizes:
            if size > limit:
                raise InvalidInput.at(
                    (name,), f"asks for {size:,} {what}, and the limit is {limit:,}. Ask for fewer."
                )
        if (seconds := _least_work(scenario) / 1e9) > self.seconds:
            raise InvalidInput(
                f"This simulation needs about {seconds:.3g} s of work, and the limit is "
                f"{self.seconds:g} s. Use fewer samples, experiments or nodes.",
                ("samples",),
            )

    def evaluations(self, scenario: Scenario) -> float:
        """How often the vector field may be evaluated. A stiff unit can use this up midway."""
        return self.seconds * 1e9 / _evaluation_work(scenario)


def _least_work(scenario: Scenario) -> float:
    nodes, unit = scenario.graph.nodes, scenario.linearised
    spectrum = nodes**3
    if scenario.linear:
        states = nodes * unit.states
        step = 5 * CALL + scenario.experiments * states * (states + 100) / 3
        return spectrum + (states + nodes) ** 3 / 2 + scenario.samples * step
    evaluations = scenario.samples * (1 if unit.discrete else EVALUATIONS_PER_STEP)
    return spectrum + evaluations * _evaluation_work(scenario)


def _evaluation_work(scenario: Scenario) -> float:
    unit, nodes = scenario.unit, scenario.graph.nodes
    calls = 20
    if isinstance(unit, NonlinearUnit):
        calls += sum(10 + len(formula.steps) for formula in (*unit.F, *unit.G, unit.H)) // 2
    return calls * CALL + scenario.experiments * nodes * (10 * calls + nodes / 3)
