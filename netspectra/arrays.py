"""Array types, and the conversion of users' numbers to them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netspectra.errors import FieldPath, InvalidInput

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]


def real_array(values: ArrayLike, field: FieldPath) -> RealArray:
    """Return a read-only float view of `values`; None becomes NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("complex values")
        array = array.astype(np.float64, copy=False).view()
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidInput.at(field, "must hold real numbers, in rows of equal length.") from error
    array.flags.writeable = False
    return array


def finite_array(values: ArrayLike, field: FieldPath) -> RealArray:
    array = real_array(values, field)
    if not np.isfinite(array).all():
        raise InvalidInput.at(field, "holds NaN or infinity. Give a finite number in every entry.")
    return array
