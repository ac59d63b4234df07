"""Saying where some entries are, in the file's own labels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnet.io.axes import Axis, label_text, names_of

_SHOWN = 4


def whereabouts(marked: np.ndarray, axes: Sequence[Axis]) -> list[str]:
    """A line for each axis: the span of the marked entries, or the labels that have most of them."""
    lines = []
    for number, (name, axis) in enumerate(zip(names_of(axes), axes, strict=True)):
        counts = marked.sum(axis=tuple(k for k in range(marked.ndim) if k != number))
        places = np.flatnonzero(counts)
        labels = label_text(range(len(counts)) if axis.labels is None else axis.labels)
        if len(places) == len(counts) and len(set(counts)) == 1:
            text = "all alike"
        elif axis.ordered is False or len(places) <= _SHOWN:
            worst = places[np.argsort(-counts[places], kind="stable")[:_SHOWN]]
            text = ", ".join(f"{labels[k]} ({counts[k]:,})" for k in worst)
            text += f" and {len(places) - _SHOWN:,} more" * (len(places) > _SHOWN)
        else:
            text = f"{labels[places[0]]} to {labels[places[-1]]}, most at {labels[counts.argmax()]}"
        lines.append(f"{name}: {text}")
    return lines
