"""How far the units depart from one linear model, in terms of their modes."""

from dataclasses import dataclass

import numpy as np

from netspectra.network import Heterogeneity
from netspectra.unit import Unit

# Near a repeated mode the first-order shift is unbounded, though the motion changes little.
MAX_CONDITION = 3.0
# A mode of a discrete unit that is smaller than this is gone before its shift can show.
LEAST_MODE = 0.3
# Units that differ by an unstated amount are taken to differ by this share of their slowest rate.
UNSTATED_SCATTER = 0.05


@dataclass(frozen=True)
class Imperfections:
    nonlinear: bool
    rate_scatter: float = 0.0  # deviation of the slowest mode's rate between units, per step
    common_shift: float = 0.0  # deviation of an error that all eigenvalues share


def imperfections(
    unit: Unit, heterogeneity: Heterogeneity | None, eigenvalue: float, step: float
) -> Imperfections:
    """By first-order perturbation of the loop closed by a typical eigenvalue."""
    nonlinear = unit.equilibrium is not None
    if heterogeneity is None or heterogeneity.std == 0:
        return Imperfections(nonlinear)
    modes, right = np.linalg.eig(unit.A - eigenvalue * np.outer(unit.B, unit.C))
    left = np.linalg.pinv(right)
    if heterogeneity.std is None:
        shifts = UNSTATED_SCATTER * abs(np.log(modes + 1e-300j) * modes if unit.discrete else modes)
    elif heterogeneity.direction is None:
        shifts = heterogeneity.std * np.linalg.norm(left, axis=1).clip(max=MAX_CONDITION)
    else:
        direction = np.asarray(heterogeneity.direction)
        most = MAX_CONDITION * np.linalg.norm(direction, 2)
        shifts = heterogeneity.std * abs((left @ direction @ right).diagonal()).clip(max=most)
    slowest = (abs(modes) if unit.discrete else modes.real).argmax()
    per_step = 1 / max(abs(modes[slowest]), LEAST_MODE) if unit.discrete else step
    common = 0.0
    if heterogeneity.kind == "measured_unit":  # the given A is off, and every mode with it
        sensitivities = abs((left @ unit.B) * (unit.C @ right))
        common = shifts[sensitivities.argmax()] / sensitivities.max()
    return Imperfections(nonlinear, float(shifts[slowest] * per_step), float(common))
