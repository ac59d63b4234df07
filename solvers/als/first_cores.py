"""Which start suits the data and the graph. The starts themselves are in `solvers/starts.py`."""

from __future__ import annotations

import numpy as np

from tnet.core.errors import TnetError
from tnet.core.model import Model
from tnet.core.model.bonds import rescaled, resized
from tnet.core.task import Task
from tnet.solvers import starts, trilinear
from tnet.solvers.smooth import smooth_fill

STARTS = ("auto", "random", "svd", "two_stage")
LOSS_OF_LINK = {"log": "poisson", "logit": "bernoulli", "odds": "bernoulli"}
VERY_SPARSE = 1 / 200  # the observed share below which sweeps from random cores may never find long modes
DENSE_ENOUGH = 1 / 30  # the observed share above which SVDs of the dense tensor cost only a few sweeps


def single(dtype: np.dtype) -> type:
    return np.complex64 if dtype.kind == "c" else np.float32


def checked_start(model: Model, task: Task) -> Model:
    """The model, if its cores mean to this fit what they meant to its own."""
    if model.fold != task.fold:
        raise TnetError(f"the start has the fold {model.fold}, and this fit has {task.fold}")
    if (loss := LOSS_OF_LINK.get(model.link, task.loss)) != task.loss:
        raise TnetError(
            f"the start has the {model.link} link, which the {task.loss} loss cannot go on from; "
            f"use loss={loss!r}, or leave out start"
        )
    return model


def cores_from(model: Model, task: Task, rng: np.random.Generator, unit: float) -> list[np.ndarray]:
    """A model's cores, with the task's ranks, for values divided by `unit`."""
    data = task.data
    cores = [np.asarray(core if data.dtype.kind == "c" else core.real, data.dtype) for core in model.arrays()]
    return rescaled(resized(model.network, cores, task.network, rng, starts.FILLER), 1 / unit)


def first_cores(start: str, task: Task, rng: np.random.Generator, plain: bool) -> list[np.ndarray]:
    """Cores for the data scaled to a root mean square of 1. With `plain`, an SVD sees zeros in the gaps."""
    data, network = task.data, task.network
    mean = data.values.mean() / data.rms
    start = _best_start(task, mean) if start == "auto" else start
    if start == "subspace" and (near := data.at_hand()) is not None:
        return starts.subspace_start(network, task.fold.indices(near.indices), near.values / data.rms, rng)
    if start in ("random", "subspace"):
        return starts.random_start(network, rng, data.dtype, mean)
    dense, share = _first_fill(task, mean, plain)
    if start == "svd":
        cores = starts.svd_start(network, dense, rng, share)
    else:
        cores = starts.two_stage_start(network, dense, rng)
    return [core.astype(data.dtype) for core in cores]


def _best_start(task: Task, mean: complex) -> str:
    data, network = task.data, task.network
    share = len(data) / data.size
    if abs(mean) < starts.LARGE_MEAN and share < VERY_SPARSE and max(network.shape) >= starts.LONG:
        return "subspace"
    # A smooth fill is a fair guess at the whole, so its SVDs also suit a graph with loops.
    suits = starts.peels_cheaply(network) if task.ordered else trilinear.applies(network)
    is_cheap = share >= DENSE_ENOUGH and not data.is_listed
    return "svd" if is_cheap and (suits or starts.is_tree(network)) else "random"


def _first_fill(task: Task, mean: complex, plain: bool) -> tuple[np.ndarray, float]:
    """A folded dense guess, and the observed share if the values were divided by it."""
    data = task.data
    if task.ordered and not plain:
        return task.fold.apply(smooth_fill(data, task.ordered) / data.rms, pad="symmetric"), 1.0
    if plain or len(data) == data.size:
        return task.fold.apply(data.dense(data.values / data.rms)), 1.0
    # Dividing by the observed share makes the fill right on average, and too noisy to need doubles.
    share = len(data) / data.size
    dense = task.fold.apply(data.dense(((data.values / data.rms - mean) / share).astype(single(data.dtype))))
    dense += mean
    return dense, share
