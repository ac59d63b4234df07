"""Filling new slices along one axis from a fitted model, with its other cores frozen."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx
import numpy as np

from tnet.core.entries import Entries
from tnet.core.errors import TnetError, is_count
from tnet.core.fold import Fold
from tnet.core.limits import check_memory
from tnet.core.model import Model
from tnet.core.network import Network
from tnet.core.notices import Notice
from tnet.core.observations import Observations, norm
from tnet.core.task import Fit
from tnet.io.axes import positions, same_labels
from tnet.io.containers import Unwrapped, unwrap
from tnet.solvers.als.loss import Loss
from tnet.solvers.als.quadratic import NormalEquations
from tnet.solvers.losses import likelihoods
from tnet.workflows.completion import reporting
from tnet.workflows.preparation.arguments import observations
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.sentinels import split_off
from tnet.workflows.preparation.spacing import reordered
from tnet.workflows.preparation.support import whole_mode
from tnet.workflows.result import Result

NEWTON_STEPS = 8
USUAL = 20_000  # of the model's own values, beside which a new one may be a sentinel
_LOSS_OF = {"log": "poisson", "logit": "bernoulli", "odds": "bernoulli"}


def complete_new(model: Model, data: Any, observed: Any = None, axis: int | str = 0) -> Result:
    """Fill new samples: `data` has the model's shape but for its length along `axis`.

    Only the core that carries the axis is fitted. Each sample is drawn towards the model's own samples
    as far as its observed values allow, and its fill does not depend on the other new ones.

    Args:
        model: A fitted model whose fold does not split `axis`.
        data: The new samples, as `complete` takes data. Named axes and labels are matched to the model's.
        observed: True where a value is known.
        axis: The axis of the samples, by number or name.

    Returns:
        The filled samples, with a model of them.

    References:
        Tipping and Bishop, "Probabilistic principal component analysis", J. R. Stat. Soc. B 61, 1999.

    >>> import tnet
    >>> model = tnet.decompose(np.outer([1.0, 2, 3], [1, 10, 100]), "tt", 1)
    >>> complete_new(model, [[5, np.nan, 500]]).filled.round(1).tolist()
    [[5.0, 50.0, 500.0]]
    """
    if not isinstance(model, Model):
        raise TnetError(f"complete_new needs a Model, got {type(model).__name__}; fit one with solver='als'")
    axis = _axis_number(model, axis)
    container = unwrap(data)
    known, own, names = (
        observations(container, observed),
        list(model.labels or ()),
        list(container.labels or ()),
    )
    if names != own and sorted(names) == sorted(own):
        model, axis = model.transpose(names), names.index(own[axis])
    if len(known.shape) != len(model.shape) or any(
        size != model.shape[k] for k, size in enumerate(known.shape) if k != axis
    ):
        wanted = ", ".join("any" if k == axis else str(size) for k, size in enumerate(model.shape))
        raise TnetError(f"new samples along axis {axis} need the shape ({wanted}), got {known.shape}")
    if model.dtype.kind == "c" and known.dtype.kind != "c":
        raise TnetError("the model is complex and the data is real; pass complex data")
    description = _described(model, container, known, axis)
    known = description.data
    fitted = _fitted(model, known, axis) if model.link == "identity" else _reweighted(model, known, axis)
    report = reporting.first(description)
    report.topology, report.solver = model.network.name, "als"
    report.fold, report.n_parameters = fitted.network.shape, fitted.n_parameters
    report.error = norm(fitted.at(known.indices) - known.values) / (norm(known.values) or 1.0)
    report.stopped = "solved for the new samples, the other cores frozen"
    empty = np.flatnonzero(np.bincount(known.indices[:, axis], minlength=known.shape[axis]) == 0)
    if len(empty):
        report.warnings.append(
            Notice(
                "empty-slice",
                f"nothing is observed on axis {axis} at index {', '.join(map(str, empty[:6]))}"
                f"{' and more' * (len(empty) > 6)}; filled with the model's mean sample",
            )
        )
    return Result(description, Fit(fitted), report)


def _described(model: Model, container: Unwrapped, known: Observations, axis: int) -> Description:
    """The new samples with their slices in the model's order, and without sentinels."""
    orders = {}
    for number, (name, labels) in enumerate((model.labels or {}).items()):
        if number == axis or same_labels(labels, own := container.axes[number].labels):
            continue
        if (found := positions(labels, own)).min() >= 0:
            orders[number] = found
        elif found.max() >= 0 and np.asarray(labels).dtype.kind in "OUT":
            lacking = str(np.asarray(labels)[found.argmin()])
            raise TnetError(f"the new samples have no {name} {lacking!r}; give them the model's labels")
    indices = np.random.default_rng(0).integers(model.shape, size=(USUAL, len(model.shape)))
    usual = Observations.from_entries(Entries.unchecked(indices, model.at(indices), model.shape))
    columns = 1 - axis if len(model.shape) == 2 and not known.is_listed else None
    data, sentinels = split_off(reordered(known, orders), columns, usual)
    return Description(data, container, orders=orders, sentinels=sentinels)


def _axis_number(model: Model, axis: Any) -> int:
    names, order = list(model.labels or ()), len(model.shape)
    number = names.index(axis) if isinstance(axis, str) and axis in names else axis
    if not is_count(number, -order) or number >= order:
        raise TnetError(f"axis takes 0 to {order - 1}{f' or one of {names}' if names else ''}, got {axis!r}")
    return int(number) % order


def _reweighted(model: Model, data: Observations, axis: int) -> Model:
    """Under a link, Newton's method: each step is a weighted fit of the network's own values."""
    linear = model.replace(link="identity")
    fitted = _fitted(linear, data.subset(np.zeros(len(data), bool)), axis)
    if len(data):
        likelihood = next(each for each in likelihoods(_LOSS_OF[model.link], data) if each.link == model.link)
        for _ in range(NEWTON_STEPS):
            values, weights = likelihood.working(fitted.at(data.indices))
            working = data.with_values(values.astype(data.dtype))
            working.weights = weights
            fitted = _fitted(linear, working, axis, noise=1.0)
    return fitted.replace(link=model.link)


def _fitted(model: Model, data: Observations, axis: int, noise: float | None = None) -> Model:
    old, fold = model.network, model.fold
    if (mode := whole_mode(fold, axis)) is None:
        raise TnetError(
            f"the model's fold splits axis {axis}, so no core holds its samples; fit with fold=None"
        )
    node = next(node for node in old.nodes if mode in old.modes(node))
    count, place = data.shape[axis], old.modes(node).index(mode)
    factors = [(count,) if k == axis else sizes for k, sizes in enumerate(fold.factors)]
    fold = Fold(data.shape, factors, fold.modes)
    network = Network(nx.MultiGraph(old.graph), fold.folded_shape)
    samples = np.moveaxis(model.cores[node], place, 0)
    precise = np.result_type(data.dtype, np.float64)
    cores = {n: core.astype(precise) for n, core in model.cores.items()}
    cores[node] = np.zeros(network.core_shape(node), precise)
    rows = np.broadcast_to(samples.mean(axis=0), (count, *samples.shape[1:]))
    if len(data):
        loss = Loss(data.with_values(data.values.astype(precise)), network, fold, "entries")
        equations = loss.misfit(list(cores.values()), network.nodes.index(node))
        assert isinstance(equations, NormalEquations)
        lead = network.core_shape(node)[: len(old.modes(node))]
        grams, targets = (
            np.moveaxis(a.reshape(*lead, *a.shape[1:]), place, 0).reshape(count, -1, *a.shape[1:])
            for a in (equations.grams, equations.targets)
        )
        owners = data.indices[:, axis]
        energy, counts = (np.bincount(owners, w, count) for w in (np.abs(data.values) ** 2.0, None))
        rows = _posterior(
            samples.reshape(len(samples), -1).astype(precise), grams, targets, energy, counts, noise
        )
    cores[node] = np.moveaxis(rows.reshape(count, *samples.shape[1:]), 0, place)
    return Model(network, {n: core.astype(data.dtype) for n, core in cores.items()}, fold)


def _posterior(
    samples: np.ndarray,
    grams: np.ndarray,
    targets: np.ndarray,
    energy: np.ndarray,
    counts: np.ndarray,
    noise: float | None,
) -> np.ndarray:
    """Each new row's mean under a Gaussian fitted to `samples`, over noise levels weighed by evidence."""
    count, blocks, width = targets.shape
    check_memory(48 * count * (blocks * width) ** 2, "filling these samples", "pass fewer at a time")
    mean = samples.mean(axis=0)
    # The mean's own direction joins in, so that a sample may be any multiple of a typical one.
    spread = np.vstack([samples - mean, mean])
    covariance = spread.T @ spread.conj() / len(samples)
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0) + values.mean() / len(samples) ** 2)
    parts = root.reshape(blocks, width, -1)
    pulled = (grams @ mean.reshape(blocks, width, 1))[..., 0]
    misfit = energy - ((2 * targets - pulled).reshape(count, -1) @ mean.conj()).real
    gains, turns = np.linalg.eigh((parts.conj().swapaxes(1, 2) @ grams @ parts).sum(axis=1))
    gains = np.maximum(gains, 0)
    pulls = ((targets - pulled).reshape(count, 1, -1) @ root.conj() @ turns.conj())[:, 0]
    unit = (np.maximum(misfit, 0) + 1e-3 * energy) / np.maximum(counts, 1) + math.ulp(0.0) ** 0.4
    noises = unit[:, None] * np.geomspace(1e-10, 1, 31) if noise is None else np.full((count, 1), noise)
    damped = gains[:, None] + noises[..., None]
    rest = np.maximum(misfit[:, None] - (np.abs(pulls[:, None]) ** 2 / damped).sum(axis=2), 0)
    surprise = (
        rest / noises + counts[:, None] * np.log(noises) + np.log(damped / noises[..., None]).sum(axis=2)
    )
    chances = np.exp((surprise.min(axis=1, keepdims=True) - surprise) / 2)
    steps = pulls * np.einsum("sn,snw->sw", chances / chances.sum(axis=1, keepdims=True), 1 / damped)
    return np.asarray(mean + (root @ turns @ steps[..., None])[..., 0])
