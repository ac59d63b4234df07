"""Numbers that float64 would round, such as integers above 2**53. They are kept aside during a fit."""

from __future__ import annotations

from contextlib import suppress
from numbers import Integral

import numpy as np

from tnet.core.entries import floating
from tnet.io.storage.packing import Packing


def is_rounded(stored: np.ndarray) -> bool:
    """Whether `floating` changes any of these numbers."""
    if stored.dtype.char in "gG":  # extended precision
        return not np.array_equal(stored, floating(stored), equal_nan=True)
    if stored.dtype.kind not in "iuO" or stored.itemsize < 8:
        return False
    large = stored[np.abs(floating(stored)) >= 2**53].flat
    return any(isinstance(number, Integral) and int(number) != float(number) for number in large)


def restored(filled: np.ndarray, stored: np.ndarray | None, masked: bool = False) -> np.ndarray:
    """`filled` itself, unless it holds rounded numbers of `stored`; then a copy in a type that holds those.

    Among integers the fills are whole and gaps make them objects, unless the caller has them `masked`.
    """
    if stored is None or not is_rounded(stored):
        return filled
    kept, gaps = floating(stored) == filled, np.isnan(filled)
    if not is_rounded(known := stored[kept]):
        return filled
    for dtype in (np.int64, np.uint64) if known.dtype == object else ():
        with suppress(OverflowError):
            if ((whole := known.astype(dtype)) == known).all():
                known = whole
                break
    if integers := known.dtype.kind in "iu":
        exact = Packing().encode(np.where(gaps, 0, filled.real), known.dtype)
    else:
        exact = (filled if known.dtype.kind == "c" else filled.real).astype(known.dtype)
    exact[kept] = known
    return np.where(gaps, np.nan, exact.astype(object)) if integers and gaps.any() and not masked else exact
