"""The first two moments of the Laplacian spectrum, from the eigenvalues that DMD found."""

from dataclasses import dataclass, field

import numpy as np

from netspectra.arrays import ComplexArray
from netspectra.caveats import Caveat, Code
from netspectra.degrees import consistent_moments
from netspectra.dmd.hulls import cluster_hulls
from netspectra.dmd.spectrum import Spectrum, central
from netspectra.moments import (
    direct_gain,
    first_moment_scatter,
    laplacian_moments,
    second_moment_bias,
)
from netspectra.network import Network
from netspectra.options import Dmd
from netspectra.results import Estimate, Moments, MomentsBasis
from netspectra.unit import Unit

# Three hulls follow a lopsided spectrum better than fewer, and more gain nothing: docs/accuracy.md.
CLUSTERS = 3

ASSUMPTIONS: dict[MomentsBasis, str] = {
    "resolved_spectrum": "Nothing: there is one eigenvalue for each node.",
    "partial_spectrum": "The eigenvalues found are all that there are, and none is repeated.",
    "uniform_hull": "The eigenvalues fill the convex hulls of those found evenly.",
}


@dataclass(frozen=True)
class MomentEstimate:
    moments: Moments = field(default_factory=Moments)
    basis: MomentsBasis | None = None
    hulls: tuple[tuple[complex, ...], ...] = ()
    warnings: tuple[Caveat, ...] = ()


def estimate_moments(
    spectrum: Spectrum, unit: Unit, network: Network, options: Dmd
) -> MomentEstimate:
    """Average a whole spectrum as it is; otherwise take the moments of area of its hulls."""
    eigenvalues = spectrum.eigenvalues
    counted = len(eigenvalues) == network.nodes
    outlines: list[ComplexArray] = []
    basis: MomentsBasis
    if counted or (spectrum.confirmed and len(eigenvalues) < (network.nodes or np.inf)):
        basis = "resolved_spectrum" if counted and spectrum.confirmed else "partial_spectrum"
        nonzero, nodes = eigenvalues[1:], network.nodes or len(eigenvalues)
        first, second = np.mean([nonzero, nonzero**2], axis=1).real * (1 - 1 / nodes)
    else:
        bulk = central(spectrum.images, np.isin(np.arange(len(spectrum.modes)), spectrum.coupled))
        if not bulk.any():
            message = (
                'Too few modes are left to draw a hull. Add experiments, or use method "auto".'
            )
            return MomentEstimate(warnings=(Caveat(Code.MOMENTS_UNAVAILABLE, message),))
        basis = "uniform_hull"
        if options.clustering == "modes":
            moments, outlines = _from_mode_plane(spectrum.modes[bulk], unit)
        else:
            moments, outlines = _from_eigenvalue_plane(spectrum.images[bulk])
        # The hulls leave out the eigenvalue at zero.
        first, second = np.multiply(moments, 1 - 1 / (network.nodes or np.inf))
    if network.heterogeneity and direct_gain(unit):
        second -= second_moment_bias(unit, network.heterogeneity)
    return MomentEstimate(
        consistent_moments(Moments(Estimate(float(first)), Estimate(float(second)))),
        basis,
        tuple(tuple(outline.tolist()) for outline in outlines),
        (*_basis_caveats(basis, len(eigenvalues), network), *_unlike_caveats(unit, network)),
    )


def _from_eigenvalue_plane(images: ComplexArray) -> tuple[list[float], list[ComplexArray]]:
    hulls = cluster_hulls(images, CLUSTERS, mirrored=True)
    moments = np.average([h.moments for h in hulls], axis=0, weights=[h.count for h in hulls])
    return moments.real.tolist(), [hull.corners for hull in hulls]


def _from_mode_plane(modes: ComplexArray, unit: Unit) -> tuple[list[float], list[ComplexArray]]:
    """The article's route: a cluster for each state of the unit, all of equal weight."""
    hulls = cluster_hulls(modes, len(unit.modes(0.0)), mirrored=False)
    of_modes = np.mean([hull.moments for hull in hulls], axis=0).real.tolist()
    outlines = [unit.laplacian_eigenvalue(hull.corners) for hull in hulls]
    return laplacian_moments(of_modes, unit), outlines


def _basis_caveats(basis: MomentsBasis, found: int, network: Network) -> list[Caveat]:
    if basis == "uniform_hull":
        message = (
            "The eigenvalues listed stand in for many, and the moments assume that those fill "
            "their hulls evenly. Where degrees are uneven this is 30% off or more. Method "
            '"auto" gives an interval.'
        )
        if network.nodes is None:
            message += " For a small network, give network.nodes."
        return [Caveat(Code.GRAPH_ASSUMED, message)]
    if network.nodes is None:
        message = (
            f"The moments take the {found} eigenvalues found for all that there are. Give "
            "network.nodes to have that checked."
        )
        return [Caveat(Code.NODES_UNKNOWN, message)]
    if basis == "partial_spectrum":
        message = (
            f"The moments take the {found} eigenvalues found as typical of all {network.nodes}, "
            "but some may be repeated, hidden from the sensors or spurious. Add a sensor."
        )
        return [Caveat(Code.UNRESOLVED, message)]
    return []


def _unlike_caveats(unit: Unit, network: Network) -> list[Caveat]:
    if network.heterogeneity is None:
        return []
    message = "With unlike units the eigenvalues are only approximate, so rely on the moments."
    if not direct_gain(unit):
        message += " Since C'B is zero, they could not be corrected for the units' scatter."
    elif network.nodes and (
        scatter := first_moment_scatter(unit, network.heterogeneity, network.nodes)
    ):
        message += f" The units' scatter alone moves the mean degree by about {scatter:.2g}."
    return [Caveat(Code.MODEL_LOOSENED, message)]
