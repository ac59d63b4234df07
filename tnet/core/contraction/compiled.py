"""The door to the compiled loops in `c/`. Each has a NumPy twin, which serves where they cannot.

`TNET_KERNELS=numpy` turns them off, and `TNET_KERNELS=portable` keeps to the instructions of every processor.
"""

from __future__ import annotations

import importlib
import os
from typing import Any

try:
    _loops: Any = importlib.import_module("tnet.core.contraction.loops")
except ImportError:  # installed without a compiler
    _loops = None


def available() -> list[str]:
    """The kernels that can run here, fastest first."""
    return ["numpy"] if _loops is None else list(dict.fromkeys([_loops.instructions(), "portable", "numpy"]))


in_use = os.environ["TNET_KERNELS"] if os.environ.get("TNET_KERNELS") in available() else available()[0]


def describe() -> str:
    """Which kernels are in use, in words."""
    if in_use != "numpy":
        return f"compiled kernels, {in_use}"
    return (
        "NumPy kernels"
        if _loops
        else "NumPy kernels; install with GCC or Clang at hand for the compiled ones"
    )


def serves(dtype: Any) -> bool:
    """Whether the compiled loops take numbers of this NumPy type: real, in single or double precision."""
    return in_use != "numpy" and dtype.char in "fd" and dtype.isnative


def run(name: str, *arguments: Any) -> bool:
    """Run a loop of `c/loops.h` on contiguous arrays, in the precision of the first.

    Returns:
        False if a matrix that should be positive definite is not.

    Raises:
        TypeError, ValueError, IndexError: If an argument's type, shape or indices do not fit the loop.
    """
    single = getattr(arguments[0], "itemsize", None) == 4
    return bool(_loops.run(name, single, in_use == "avx2", arguments))
