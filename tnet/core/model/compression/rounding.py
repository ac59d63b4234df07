"""`round` and `convert` for whole models: the arguments, the scale, the fold's padding, and the promise."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_amount
from tnet.core.model.algebra.products import norm
from tnet.core.model.base import BaseModel, M
from tnet.core.model.compression.bare import Bare, restored
from tnet.core.model.compression.distances import Target, norm_of
from tnet.core.model.compression.fitting import Fitter, Watch, unwatched
from tnet.core.model.compression.ranks import Ranks
from tnet.core.model.compression.strategies import on_own_loops, onto
from tnet.core.model.compression.trees import as_tree, leaves_first, truncated
from tnet.core.model.links import refuse_link
from tnet.core.network import Network
from tnet.core.notices import Notice

# The default tolerance, by the bytes of a real number: just above rounding errors.
LOSSLESS = {4: 1e-5, 8: 1e-12}
MARGIN = 4  # rounding errors, in units of the type's precision, that storing the cores may add


def rounded(model: M, tolerance: float | None, rank: Any) -> M:
    """The model on its own graph with smaller bonds."""
    refuse_link(model.link, "round")
    tolerance, caps = _checked(model, model.network, tolerance, rank)
    bare = Bare.of(model)
    share = _unpadded_share(model, bare) if tolerance else 1.0
    goal = _goal(tolerance, model.dtype) * share
    if tree := as_tree(bare):
        result = restored(truncated(tree, goal, caps), bare.indices)
    elif size := norm_of(bare):
        result = on_own_loops(Target(bare.times(1 / size)), goal, caps).times(size)
    else:
        result = Bare.ones(bare.wiring, model.dtype).times(0)
    if tolerance and caps and (size := norm_of(bare)):
        error = Target(bare.times(1 / size)).distance(result.times(1 / size), goal) / share
        _check_met(error, tolerance, model.network, rank)
    return _model(model, model.network, result, model.dtype)


def converted(model: M, network: Network, tolerance: float | None, rank: Any, watch: Watch = unwatched) -> M:
    """The model on the graph of `network`, which has the model's modes. Its ranks are not used."""
    refuse_link(model.link, "convert")
    tolerance, caps = _checked(model, network, tolerance, rank)
    bare = Bare.of(model)
    shape, size = Bare.ones(network.wiring, bare.cores[0].dtype), norm_of(bare)
    if not size:
        return _model(model, network, shape.times(0), model.dtype)
    target, share = Target(bare.times(1 / size)), _unpadded_share(model, bare)
    goal = _goal(tolerance, model.dtype) * share
    if shape.indices == bare.indices and len(bare.cores) > 1 and not leaves_first(shape.indices, shape.order):
        result = on_own_loops(target, goal, caps)
    else:
        result = onto(Fitter(target, watch), shape, goal, caps)
    # Single precision is kept if it can hold the tolerance.
    for dtype in dict.fromkeys((model.dtype, bare.cores[0].dtype)):
        new = _model(model, network, result.times(size), dtype)
        error = target.distance(Bare.of(new).times(1 / size), goal) / share if tolerance else 0.0
        if error <= tolerance:
            return new
    _check_met(error, tolerance, new.network, rank)
    return _model(model, network, result.times(size), model.dtype)


def scaled_target(model: BaseModel, tolerance: float) -> tuple[Target, float, float]:
    """The model at norm 1, its norm, and the error to keep within."""
    size = norm_of(bare := Bare.of(model))
    return Target(bare.times(1 / size)), size, _goal(tolerance, model.dtype) * _unpadded_share(model, bare)


def _checked(model: BaseModel, network: Network, tolerance: float | None, rank: Any) -> tuple[float, Ranks]:
    """The tolerance (0 for none), and the most that each bond's rank may be."""
    if tolerance is not None:
        check_amount("tolerance", tolerance)
    if rank is None:
        return float(tolerance or LOSSLESS[np.finfo(model.dtype).dtype.itemsize]), {}
    capped = network.with_ranks(rank)
    return float(tolerance or 0), {capped.index(bond): capped.rank(bond) for bond in capped.edges}


def _goal(tolerance: float, dtype: np.dtype) -> float:
    return max(tolerance - MARGIN * float(np.finfo(dtype).eps), tolerance / 2)


def _unpadded_share(model: BaseModel, bare: Bare) -> float:
    """The error is held over the padding too, but relative to the norm of the user's entries alone."""
    if model.fold.padded_shape == model.shape:
        return 1.0
    return norm(model) / (norm_of(bare) or math.inf) or 1.0


def _check_met(error: float, tolerance: float, network: Network, rank: Any) -> None:
    if error <= tolerance:
        return
    missed = f"the tolerance {tolerance:g} could not be met: the relative error is {error:.3g}"
    if rank is not None:
        warnings.warn(Notice("tolerance", f"{missed} at rank {rank}", "allow a higher rank"), stacklevel=4)
        return
    raise TnetError(
        f"{missed} on a {network.name} with ranks up to {max(network.ranks, default=1)}; "
        "allow a larger error, give a rank, or use a connected graph without a diagonal hub, such as tt"
    )


def _model(model: M, network: Network, bare: Bare, dtype: np.dtype) -> M:
    sizes = bare.sizes
    network = network.with_ranks([sizes[network.index(bond)] for bond in network.edges])
    if dtype != bare.cores[0].dtype:
        bare = bare.times(1.0)  # the whole norm in one core could overflow single precision
    cores = [np.array(core, dtype, order="C") for core in bare.cores]
    return model.replace(network=network, cores=dict(zip(network.nodes, cores, strict=True)))
