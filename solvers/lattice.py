"""Gaps that repeat at a short step, as in interlaced lines or a colour mosaic.

Such a mask is itself of low rank, so a low-rank fit cannot tell its stripes from the data's.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

LONGEST = 8  # step


def is_lattice(mask: np.ndarray, ordered: Sequence[int]) -> bool:
    """Whether a tenth or more is missing, in a pattern that repeats along an ordered axis."""
    share = np.count_nonzero(mask) / mask.size
    scattered = 2 * share * (1 - share)  # how often two entries of a random mask differ
    if share > 0.9 or scattered * mask.size < 20:
        return False
    for axis in ordered:
        lines = np.moveaxis(mask, axis, 0)
        steps = range(1, min(LONGEST, len(lines) // 4) + 1)
        changes = [np.count_nonzero(lines[step:] != lines[:-step]) / lines[step:].size for step in steps]
        if changes and changes[0] > 0.7 * scattered and min(changes) < 0.3 * scattered:
            return True
    return False
