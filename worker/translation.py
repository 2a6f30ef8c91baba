"""Wire models to library values and back. Nothing here touches the store."""

from collections.abc import Iterable, Sequence
from math import isfinite

import numpy as np

import netspectra
from api_schemas import identification as reply
from api_schemas import spec as request
from api_schemas.reading import Reading
from netspectra import results
from netspectra.errors import InvalidInput
from netspectra.formulas import linearise
from netspectra.identification import check_request
from netspectra.options import Method


def to_unit(dynamics: request.Dynamics) -> netspectra.Unit:
    discrete = dynamics.discrete
    if isinstance(dynamics, request.StateSpace):
        return netspectra.Unit(dynamics.A, dynamics.B, dynamics.C, discrete=discrete)
    if isinstance(dynamics, request.TransferFunction):
        return netspectra.Unit.from_transfer_function(
            dynamics.numerator, dynamics.denominator, discrete=discrete
        )
    return linearise(
        dynamics.states, dynamics.F, dynamics.G, dynamics.H, dynamics.equilibrium, discrete=discrete
    )


def to_network(network: request.Network) -> netspectra.Network:
    weights, unlike = network.edge_weights, network.heterogeneity
    return netspectra.Network(
        network.nodes,
        network.directed,
        netspectra.EdgeWeights(**weights.model_dump()) if weights else None,
        netspectra.Heterogeneity(**unlike.model_dump()) if unlike else None,
    )


def to_method(options: request.Options) -> Method:
    given = options.model_dump(exclude={"method"}, exclude_none=True)
    if options.method == "dmd":
        return netspectra.Dmd(**given)
    if given:
        raise InvalidInput.at(
            ("options", next(iter(given))), 'belongs to method "dmd". Choose that, or leave it out.'
        )
    return netspectra.Auto()


def to_recording(
    experiments: Sequence[request.Experiment], dt: float | None
) -> netspectra.Recording:
    runs = []
    for index, run in enumerate(experiments):
        channels, inputs = (
            {name: np.array(values, dtype=float) for name, values in group.items()}
            for group in (run.channels, run.inputs)
        )
        try:
            runs.append(netspectra.Experiment(channels, time=run.time, dt=dt, inputs=inputs))
        except InvalidInput as error:
            if error.field == ("dt",):
                raise
            raise InvalidInput(
                f"experiments[{index}].{error}", ("experiments", index, *error.field)
            ) from error
    return netspectra.Recording(runs)


def check(spec: request.Spec, recording: netspectra.Recording) -> None:
    """Raise InvalidInput for whatever can be seen to be wrong without fitting anything."""
    unit, network = to_unit(spec.dynamics), to_network(spec.network)
    check_request(recording, unit, network, spec.excitation, to_method(spec.options))


def identify(spec: request.Spec, recording: netspectra.Recording) -> netspectra.Identification:
    """Run a spec on a recording that has been cut to its window already."""
    return netspectra.identify(
        recording,
        to_unit(spec.dynamics),
        network=to_network(spec.network),
        excitation=spec.excitation,
        method=to_method(spec.options),
    )


def to_result(
    found: netspectra.Identification, reading: Reading | None = None
) -> reply.IdentificationResult:
    unweighted = found.unweighted
    return reply.IdentificationResult(
        method=found.method,
        eigenvalues=[_eigenvalue(each) for each in found.eigenvalues],
        algebraic_connectivity=_estimate(found.algebraic_connectivity),
        spectral_radius=_estimate(found.spectral_radius),
        moments=_moments(found.moments),
        degrees=_degrees(found.degrees),
        unweighted=None
        if unweighted is None
        else reply.Unweighted(
            moments=_moments(unweighted.moments), degrees=_degrees(unweighted.degrees)
        ),
        modes=[_mode(each) for each in found.modes if np.isfinite(each.rate)],
        diagnostics=_diagnostics(found.diagnostics, reading),
        warnings=[
            reply.Caveat.model_validate(each, from_attributes=True)
            for each in (*(reading.warnings if reading else ()), *found.warnings)
        ],
    )


def _finite(value: float | None) -> float | None:
    """JSON has no infinity, so an unbounded end or error is null."""
    return float(value) if value is not None and isfinite(value) else None


def _complex(value: complex) -> reply.Complex:
    return reply.Complex(re=value.real, im=value.imag)


def _points(values: Iterable[complex]) -> list[reply.Complex]:
    return [_complex(value) for value in values if np.isfinite(value)]


def _estimate(estimate: results.Estimate | None) -> reply.Estimate | None:
    if estimate is None:
        return None
    return reply.Estimate(
        value=estimate.value, low=_finite(estimate.low), high=_finite(estimate.high)
    )


def _eigenvalue(found: results.Eigenvalue) -> reply.Eigenvalue:
    return reply.Eigenvalue(
        re=found.value.real,
        im=found.value.imag,
        error=_finite(found.error),
        resolved=found.resolved,
    )


def _moments(moments: results.Moments) -> reply.Moments:
    return reply.Moments(first=_estimate(moments.first), second=_estimate(moments.second))


def _degrees(degrees: results.Degrees) -> reply.Degrees:
    bounds = degrees.mean_square
    return reply.Degrees(
        mean=_estimate(degrees.mean),
        mean_square=reply.Bounds(**vars(bounds)) if bounds and isfinite(bounds.at_most) else None,
        min_at_least=_estimate(degrees.min_at_least),
        max_at_most=_estimate(degrees.max_at_most),
    )


def _mode(mode: results.Mode) -> reply.Mode:
    return reply.Mode(
        rate=_complex(mode.rate),
        frequency_hz=mode.frequency_hz,
        damping_ratio=mode.damping_ratio,
        eigenvalue=_complex(mode.eigenvalue),
        shape={name: _complex(value) for name, value in mode.shape.items() if np.isfinite(value)},
    )


def _diagnostics(found: results.Diagnostics, reading: Reading | None) -> reply.Diagnostics:
    unit = found.unit
    return reply.Diagnostics(
        version=netspectra.__version__,
        unit=reply.LinearUnit(
            A=unit.A.tolist(),
            B=unit.B.tolist(),
            C=unit.C.tolist(),
            discrete=unit.discrete,
            equilibrium=None if unit.equilibrium is None else unit.equilibrium.tolist(),
        ),
        order=found.order,
        residual=_finite(found.residual),
        noise={name: _finite(value) for name, value in found.noise.items()},
        loosened=found.loosened,
        moments_basis=found.moments_basis,
        moments_assume=found.moments_assume,
        modes_set_aside=[
            reply.ModeSetAside(
                rate=None
                if mode.rate is None or not np.isfinite(mode.rate)
                else _complex(mode.rate),
                reason=mode.reason,
            )
            for mode in found.modes_set_aside
        ],
        channels_set_aside=dict(found.channels_set_aside),
        stabilisation=[
            reply.Stabilisation(order=order, eigenvalues=_points(values))
            for order, values in sorted(found.stabilisation.items())
        ],
        hulls=[_points(corners) for corners in found.hulls],
        reading=reading,
    )
