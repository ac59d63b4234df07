"""Plane geometry on complex numbers, for keeping the parts of a diagram apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

Curve = tuple[complex, complex, complex, complex]
"""The control points of a cubic Bézier curve."""


class Box(NamedTuple):
    """An upright rectangle; `half` holds half its width and half its height."""

    centre: complex
    half: complex


def arc(start: complex, end: complex, bulge: float = 0.0) -> Curve:
    """A curve whose middle lies `bulge` to the left of the straight line."""
    along = end - start
    aside = -1j * along / abs(along) * bulge * 4 / 3
    return start, start + along / 5 + aside, end - along / 5 + aside, end


def points_on(curve: Curve, t: np.ndarray) -> np.ndarray:
    a, b, c, d = curve
    return np.asarray((1 - t) ** 3 * a + 3 * t * (1 - t) ** 2 * b + 3 * t**2 * (1 - t) * c + t**3 * d)


def trace(curve: Curve, step: float = 4.0) -> np.ndarray:
    """Points along the curve, about `step` apart."""
    return points_on(curve, np.linspace(0, 1, 8 + int(min(abs(curve[3] - curve[0]) / step, 400))))


def gaps(box: Box, centres: np.ndarray, halves: np.ndarray | complex = 0j) -> np.ndarray:
    """The room between a box and each of some boxes or points; negative where they overlap."""
    apart, reach = centres - box.centre, halves + box.half
    return np.asarray(np.maximum(np.abs(apart.real) - reach.real, np.abs(apart.imag) - reach.imag))


def beside(point: complex, direction: complex, half: complex, margin: float) -> Box:
    """A box of this size just beyond `point`, in a direction of length 1."""
    wide, tall = half.real + margin, half.imag + margin
    reach = min(wide / max(abs(direction.real), 1e-9), tall / max(abs(direction.imag), 1e-9))
    return Box(point + direction * reach, half)


def distance_to_segments(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A matrix with a row for each point."""
    local = (points[:, None] - starts) / (ends - starts)
    return np.asarray(np.abs(local - np.clip(local.real, 0, 1)) * np.abs(ends - starts))


def count_crossings(starts: np.ndarray, ends: np.ndarray) -> int:
    first, last = (((points[:, None] - starts) / (ends - starts)).imag for points in (starts, ends))
    straddles = first * last < -1e-9
    return int(np.sum(straddles & straddles.T)) // 2
