"""Limits on size and memory, checked before allocating."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import DTypeLike

from tnet.core.errors import LimitError, TnetError

MAX_NODES = 500
MAX_BONDS = 5000
MAX_DENSE_AXES = 64  # NumPy's own limit


def memory_limit() -> int:
    """The bytes one job may use: `TNET_MEMORY_GB` if set, else half of the machine's memory."""
    setting = os.environ.get("TNET_MEMORY_GB")
    if setting:
        try:
            return int(float(setting) * 1e9)
        except (ValueError, OverflowError):
            raise TnetError(f"TNET_MEMORY_GB must be a number of gigabytes, got {setting!r}") from None
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    except (AttributeError, ValueError, OSError):
        return 8 * 10**9


def format_bytes(count: float) -> str:
    for power, unit in enumerate(("bytes", "kB", "MB", "GB", "TB", "PB")):
        if count < 999.5 * 1000**power:
            return f"{count / 1000**power:.3g} {unit}"
    return f"{Decimal(count):.1e} bytes"


def check_memory(count: float, what: str, advice: str) -> None:
    """Refuse a step that needs `count` bytes if that is over the limit."""
    limit = memory_limit()
    if count > limit:
        raise LimitError(
            f"{what} needs {format_bytes(count)}, over the limit of {format_bytes(limit)} "
            f"(TNET_MEMORY_GB); {advice}"
        )


def check_dense(shape: Sequence[int], dtype: DTypeLike, advice: str, copies: float = 1) -> None:
    """Refuse to hold `copies` dense arrays of this shape if they would not fit."""
    count = math.prod(shape) * math.ceil(np.dtype(dtype).itemsize * copies)
    held = "a dense array" if copies == 1 else "working on a dense array"
    check_memory(count, f"{held} of shape {tuple(shape)}", advice)
    if len(shape) > MAX_DENSE_AXES:
        raise LimitError(f"a dense array has at most {MAX_DENSE_AXES} axes, not {len(shape)}; {advice}")


def check_graph_size(nodes: int, bonds: int = 0) -> None:
    if nodes > MAX_NODES or bonds > MAX_BONDS:
        count = f"{nodes} nodes" if nodes > MAX_NODES else f"{bonds} bonds"
        raise LimitError(
            f"a network has at most {MAX_NODES} nodes and {MAX_BONDS} bonds, and this one has {count}; "
            "put several modes on a node or use a sparser graph"
        )
