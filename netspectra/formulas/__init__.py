"""Nonlinear units written as formulas."""

from netspectra.formulas.nonlinear_unit import NonlinearUnit, linearise

__all__ = ["NonlinearUnit", "linearise"]
