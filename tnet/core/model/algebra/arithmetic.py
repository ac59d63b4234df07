"""Sums, multiples and entrywise products. Ranks add in a sum and multiply in a product."""

from __future__ import annotations

import cmath
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.limits import check_memory
from tnet.core.model.algebra.blocks import block_diagonal, kronecker
from tnet.core.model.algebra.matching import aligned
from tnet.core.model.base import M
from tnet.core.model.links import refuse_link

SAFE = 2.0**16  # one core can take a factor up to this, even in single precision


def scaled(model: M, factor: Any) -> M:
    """The model times a number."""
    refuse_link(model.link, "scaling")
    node = min(model.cores, key=lambda node: model.cores[node].size)
    # A large power of 2 is shared among all the cores, of which one alone might overflow or vanish.
    number = _number(factor)
    power = 0 if 1 / SAFE < abs(number) < SAFE else math.frexp(abs(number))[1] - 1
    shares = np.diff(np.linspace(0, power, len(model.cores) + 1).round()).tolist()
    cores = {name: core * 2.0**share for (name, core), share in zip(model.cores.items(), shares, strict=True)}
    return model.replace(cores={**cores, node: cores[node] * (number / 2.0**power)})


def added(a: M, b: Any, sign: int = 1) -> M:
    """`a + sign * b`, for a model or a number `b`."""
    operation = "addition" if sign > 0 else "subtraction"
    if _is_number(b):
        refuse_link(a.link, operation)
        if b == 0:  # as the built-in sum starts
            return scaled(a, 1)
        flat = a.network.with_ranks(1)
        ones = {node: np.ones(flat.core_shape(node), a.dtype) for node in flat.nodes}
        b = scaled(a.replace(network=flat, cores=ones), b)
    a, theirs = aligned(a, b, operation)
    return _combined(a, [sign * theirs[0], *theirs[1:]], int.__add__, block_diagonal, "this sum")


def multiplied(a: M, b: Any) -> M:
    """`a * b`, entry by entry, for a model or a number `b`."""
    if _is_number(b):
        return scaled(a, b)
    a, theirs = aligned(a, b, "the entrywise product")
    return _combined(a, theirs, int.__mul__, kronecker, "this product")


def divided(model: M, divisor: Any) -> M:
    """The model over a number."""
    if not _is_number(divisor) or divisor == 0:
        raise TnetError(f"a model can be divided only by a number other than 0, got {divisor!r}")
    return scaled(model, 1 / _number(divisor))


def _combined(
    a: M,
    theirs: list[np.ndarray],
    rank_of: Callable[[int, int], int],
    combine: Callable[[np.ndarray, np.ndarray, int], np.ndarray],
    what: str,
) -> M:
    old = a.network
    sizes: dict[int, int] = {}
    for indices, core in zip(old.wiring.cores, theirs, strict=True):
        sizes.update(zip(indices, core.shape, strict=True))
    network = old.with_ranks([rank_of(old.rank(bond), sizes[old.index(bond)]) for bond in old.edges])
    itemsize = np.result_type(a.dtype, theirs[0].dtype).itemsize
    check_memory(network.n_parameters * itemsize, what, "round the two models first")
    pairs = zip(old.nodes, theirs, strict=True)
    cores = {node: combine(a.cores[node], core, len(old.modes(node))) for node, core in pairs}
    return a.replace(network=network, cores=cores)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Complex) or (isinstance(value, np.ndarray) and value.shape == ())


def _number(value: Any) -> complex:
    """As Python's own type, which leaves single precision single."""
    number = complex(value) if np.iscomplexobj(value) else float(value)
    if not cmath.isfinite(number):
        raise TnetError(f"a model's cores must stay finite, so it cannot take the number {value}")
    return number
