"""Limits on size and memory, checked before allocating."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from tnet.core.errors import LimitError, TnetError

if sys.platform != "win32":
    import resource

MAX_NODES = 500
MAX_BONDS = 5000
MAX_DENSE_AXES = 64  # NumPy's own limit


def memory_limit() -> int:
    """The bytes one job may use: `TNET_MEMORY_GB` if set, else half of what this process can have."""
    setting = os.environ.get("TNET_MEMORY_GB")
    if setting:
        try:
            return int(float(setting) * 1e9)
        except (ValueError, OverflowError):
            raise TnetError(f"TNET_MEMORY_GB must be a number of gigabytes, got {setting!r}") from None
    return max(0, min([_machine_memory(), *_room_under_ulimit()])) // 2


@cache
def _machine_memory(root: Path = Path("/")) -> int:
    """The machine's memory, or the lowest limit of the process's cgroup and those above it."""
    try:
        sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, ValueError, OSError):
        sizes = [16 * 10**9]
    with suppress(OSError):  # only Linux has cgroups
        groups = os.fsdecode((root / "proc/self/cgroup").read_bytes())
        # Version 1 lists the memory controller by name, and version 2 names none.
        for version1, group in re.findall(r"(?m)^\d+:([\w,]*memory[\w,]*)?:/(.*)", groups):
            name = "memory.limit_in_bytes" if version1 else "memory.max"
            for folder in (group, *Path(group).parents):
                with suppress(OSError, ValueError):  # hidden from a container, or "max"
                    sizes.append(int((root / "sys/fs/cgroup" / version1 / folder / name).read_text()))
    return min(sizes)


def _room_under_ulimit() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` still allow. Only Linux tells how much of each is in use."""
    if sys.platform != "win32":
        for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                with suppress(OSError), open("/proc/self/statm", "rb", buffering=0) as pages:
                    limit -= int(pages.read().split()[field]) * resource.getpagesize()
                yield limit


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
