"""The simulation job, and its wire models as library values. Parts: `request` in, `result` out."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from api_schemas import simulations as wire
from api_schemas import spec
from api_schemas.identification import Complex
from netspectra import Heterogeneity, InvalidInput, Unit
from netspectra.formulas import NonlinearUnit
from netspectra.simulation import Graph, Limits, Scenario, Sensor, Simulation, preset, simulate
from worker import translation
from worker.store import Record, decode

# The answer is one JSON document, with the data and the weight matrix in it: 15 MB at most.
SERVICE_LIMITS = Limits(states=1000, values=500_000, experiments=200, seconds=30)
# More than any limit allows, and still a whole number that prints well.
MAX_SAMPLES = 1e12
_SAME_NAMES = {"dt", "experiments", "noise", "start", "amplitude", "ambient", "saturation"}


class StoredSimulation(Record):
    request: wire.SimulationRequest


def to_parts(request: wire.SimulationRequest) -> dict[str, bytes]:
    SERVICE_LIMITS.check(to_scenario(request))
    return {"request": StoredSimulation(request=request).model_dump_json().encode()}


def run(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    request = decode(StoredSimulation, parts["request"]).request
    scenario = to_scenario(request)
    simulation = simulate(scenario, seed=request.seed, limits=SERVICE_LIMITS)
    experiments = [
        spec.Experiment(
            channels={name: values.tolist() for name, values in each.channels.items()},
            inputs={name: values.tolist() for name, values in each.inputs.items()},
        )
        for each in simulation.recording.experiments
    ]
    shared = dict(to_spec(scenario, simulation)) | {"dt": scenario.dt}
    ready = spec.IdentificationRequest(**shared, experiments=experiments)
    result = wire.SimulationResult(request=ready, truth=to_truth(simulation))
    return {"result": result.model_dump_json().encode()}


def to_scenario(request: wire.SimulationRequest) -> Scenario:
    given = _given(request)
    if request.preset is None:
        needs = {"graph": "graph", "unit": "dynamics", "dt": "dt"}
        for name, field in needs.items():
            if name not in given:
                raise InvalidInput.at((field,), "is missing. Give it, or name a preset.")
        return Scenario(**given, samples=_samples(request, given["dt"], None))
    graph = given.pop("graph", None)
    try:
        base = preset(request.preset, graph)
    except InvalidInput as error:
        if error.field[0] != "sensors" or request.sensors is None:
            raise
        # The preset's sensors are not on the new graph, but others are given.
        base, given["graph"] = preset(request.preset), graph
    samples = _samples(request, given.get("dt", base.dt), base.samples * base.dt)
    return replace(base, **given, samples=samples)


def to_spec(scenario: Scenario, simulation: Simulation) -> spec.Spec:
    """What an experimenter would know."""
    network, unit = simulation.network, scenario.unit
    weights, unlike = network.edge_weights, network.heterogeneity
    dynamics: spec.Dynamics = to_state_space(simulation.unit)
    if isinstance(unit, NonlinearUnit) and simulation.unit is unit.linearised:
        dynamics = spec.Formulas(
            states=list(unit.states),
            F=[each.text for each in unit.F],
            G=[each.text for each in unit.G],
            H=unit.H.text,
            equilibrium=np.asarray(unit.linearised.equilibrium).tolist(),
            discrete=unit.linearised.discrete,
        )
    return spec.Spec(
        dynamics=dynamics,
        excitation=simulation.excitation,
        network=spec.Network(
            nodes=network.nodes,
            directed=network.directed,
            edge_weights=spec.EdgeWeights(**asdict(weights)) if weights else None,
            heterogeneity=_heterogeneity(unlike) if unlike else None,
        ),
    )


def to_state_space(unit: Unit) -> spec.StateSpace:
    A, B, C = unit.A.tolist(), unit.B.tolist(), unit.C.tolist()
    return spec.StateSpace(A=A, B=B, C=C, discrete=unit.discrete)


def to_truth(simulation: Simulation) -> wire.Truth:
    truth = simulation.truth
    return wire.Truth(
        eigenvalues=[Complex(re=each.real, im=each.imag) for each in truth.eigenvalues],
        algebraic_connectivity=truth.algebraic_connectivity,
        spectral_radius=truth.spectral_radius,
        moments=wire.TrueMoments(first=truth.first_moment, second=truth.second_moment),
        degrees=truth.degrees.tolist(),
        weights=truth.weights.tolist(),
    )


def _given(request: wire.SimulationRequest) -> dict[str, Any]:
    """The arguments of Scenario that the request settles, but for `samples`."""
    given = request.model_dump(include=_SAME_NAMES, exclude_none=True)
    if request.graph:
        given["graph"] = _graph(request.graph)
    if isinstance(request.dynamics, spec.Formulas):
        given["unit"] = NonlinearUnit(**dict(request.dynamics))
    elif request.dynamics:
        given["unit"] = translation.to_unit(request.dynamics)
    if request.sensors is not None:
        given["sensors"] = [
            each if isinstance(each, int) else Sensor(each.node, each.reads)
            for each in request.sensors
        ]
    if request.inputs is not None:
        given["inputs"] = dict(
            (each, None) if isinstance(each, int) else (each.node, each.values)
            for each in request.inputs
        )
        if len(given["inputs"]) < len(request.inputs):
            raise InvalidInput.at(("inputs",), "names a node twice. Add its forcings into one.")
    if request.heterogeneity:
        try:
            given["heterogeneity"] = Heterogeneity(**request.heterogeneity.model_dump())
        except InvalidInput as error:
            raise InvalidInput(str(error).removeprefix("network."), error.field[1:]) from error
    return given


def _graph(graph: wire.SimulatedGraph) -> Graph:
    if [graph.family, graph.edges, graph.matrix].count(None) != 2:
        raise InvalidInput.at(("graph",), "needs one of family, edges and matrix.")
    weights = (graph.weights[0], graph.weights[1]) if graph.weights else None
    if graph.family is not None:
        if graph.nodes is None:
            raise InvalidInput.at(("graph", "nodes"), "is missing. Say how many there are.")
        return Graph.from_family(
            graph.family, graph.nodes, degree=graph.degree, directed=graph.directed, weights=weights
        )
    for name in ("nodes", "degree"):
        if getattr(graph, name) is not None:
            raise InvalidInput.at(("graph", name), "belongs to a family. Leave it out.")
    if graph.edges is not None:
        return Graph.from_edges(graph.edges, directed=graph.directed, weights=weights)
    return Graph.from_matrix(graph.matrix or [], weights=weights)


def _samples(request: wire.SimulationRequest, dt: float, usual_duration: float | None) -> int:
    if request.samples is not None:
        if request.duration is not None:
            raise InvalidInput.at(("duration",), "and samples say the same. Give one of them.")
        return request.samples
    duration = request.duration or usual_duration
    if duration is None:
        raise InvalidInput.at(("duration",), "is missing. Give it, or the number of samples.")
    return round(min(duration / dt, MAX_SAMPLES))


def _heterogeneity(unlike: Heterogeneity) -> spec.Heterogeneity:
    direction = None if unlike.direction is None else np.asarray(unlike.direction).tolist()
    return spec.Heterogeneity(kind=unlike.kind, std=unlike.std, direction=direction)
