"""A network for a tensor with nothing missing, at given ranks or to a given error."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from tnet.core.errors import TnetError, check_count, check_positive
from tnet.core.fold import Fold
from tnet.core.limits import check_dense
from tnet.core.model import Model
from tnet.core.model.algebra.axes import axis_numbers
from tnet.core.model.compression.rounding import converted
from tnet.core.network import Network
from tnet.core.observations import Observations, norm
from tnet.core.rank_search import RankSearch
from tnet.workflows.complete import complete
from tnet.workflows.decomposition.convert import network_of
from tnet.workflows.preparation.arguments import observations
from tnet.workflows.preparation.describe import describe
from tnet.workflows.preparation.sentinels import warn_of
from tnet.workflows.selection.candidates import resolve_solver
from tnet.workflows.selection.folding import named_fold
from tnet.workflows.selection.graphs import resolve_topology

SVD_COPIES = 6  # the folded tensor, its unfolding, their factors and a residual, in double precision


def decompose(
    data: Any,
    topology: Any,
    rank: Any = None,
    solver: Any = "als",
    fold: Any = "auto",
    seed: int = 0,
    *,
    tolerance: float | None = None,
    nonnegative: Any = None,
    fixed: Mapping[Any, Any] | None = None,
    l1: float | Mapping[Any, float] | None = None,
) -> Model:
    """Fit a network to a tensor with nothing missing.

    Args:
        data: As for `complete`.
        topology: A name such as "cp", "tt" or "grid:3x2", a `Network`, a graph or a network file.
        rank: One number, or one a bond. With no tolerance either, it is chosen as by `complete`.
        solver: A solver that keeps cores, by name or as an object.
        fold: As for `complete`. With a tolerance, "auto" folds only if the topology needs more modes.
        seed: The source of all randomness.
        tolerance: The most relative error, in the Frobenius norm, in place of a rank. The ranks follow
            from it, and an error is raised if it cannot be met.
        nonnegative: The axes whose factors are at least 0, by number or name; True for all cores.
        fixed: For some axes, the factor to hold as it is.
        l1: A penalty that makes factors sparse, as for `solvers.APG`: one number, or one for some axes.

    Returns:
        The model, with the data's labels.

    References:
        Oseledets, "Tensor-train decomposition", SIAM J. Sci. Comput. 33, 2011. Vannieuwenhoven, Vandebril
        and Meerbergen, "A new truncation strategy for the higher-order SVD", ibid. 34, 2012.

    >>> decompose(np.ones((3, 4, 5)), "cp", 1).n_parameters
    12
    >>> decompose(np.fromfunction(lambda i, j, k: i + j + k, (5, 5, 5)), "tt", tolerance=1e-9).network.ranks
    (2, 2)
    """
    check_count("seed", seed, 0)
    description = describe(data, bounds=None, sentinels="auto" if tolerance is None else None)
    known, labels = observations(description.container), description.container.labels
    warn_of(description.sentinels)
    if missing := known.size - len(known):
        raise TnetError(
            f"{missing:,} entries are missing; for such data use complete(...).model, "
            "or tnet complete --save-model"
        )
    constraints = {"nonnegative": nonnegative, "fixed": fixed, "l1": l1}
    solver = constrained(solver, constraints, len(known.shape), labels)
    if _is(fold, "auto") and any(value is not None for value in constraints.values()):
        fold = None  # a folded axis has no factor

    def fit(rank: Any, fold: Any) -> Model:
        # Without the labels, by which `complete` would sort the slices.
        ordered = [axis for axis in description.ordered if axis not in description.orders]
        options: dict[str, Any] = dict(
            ordered=ordered, loss="squares", bounds=None, sentinels=description.sentinels and "auto"
        )
        result = complete(description.container.values, None, topology, solver, rank, fold, seed, **options)
        if result.model is None:
            raise TnetError(f"{result.report.solver} keeps no cores; decompose with als or apg")
        return result.model.replace(labels=labels)

    if tolerance is None:
        return fit(rank, fold)
    check_positive("tolerance", tolerance)
    if rank is not None:
        raise TnetError(f"the ranks follow from the tolerance; give it or the rank {rank!r}, not both")
    family = resolve_topology(topology)
    chosen = family.auto_fold(known, ()) if _is(fold, "auto") else named_fold(fold, known.shape)
    network = network_of(family, chosen)
    if _is(solver, "als") or _is(solver, "auto"):
        return converted(_whole(known, chosen, labels), network, tolerance, None)
    return _lowest_rank(
        lambda rank: fit(rank, chosen),
        lambda rank: family.build(chosen.folded_shape, rank).n_parameters,
        known,
        tolerance,
    )


def _is(choice: Any, name: str) -> bool:
    return isinstance(choice, str) and choice.strip().lower() == name


def _whole(known: Observations, fold: Fold, labels: Any) -> Model:
    """The tensor as a model with one core. Padding repeats the edge, which adds little to the ranks."""
    check_dense(fold.padded_shape, np.result_type(known.dtype, float), "give a rank instead", SVD_COPIES)
    graph = nx.Graph()
    graph.add_node(0, modes=range(len(fold.modes)))
    return Model(Network(graph, fold.folded_shape), {0: fold.apply(known.dense(), pad="edge")}, fold, labels)


def _lowest_rank(
    fit: Callable[[int], Model], size: Callable[[int], int], known: Observations, tolerance: float
) -> Model:
    """For a solver of the user's choice: the lowest even rank that is enough."""
    search, models, dense = RankSearch(size, 4 * known.size, growth=2, goal=tolerance), {}, known.dense()
    while rank := search.next(patience=1):
        models[rank] = fit(rank)
        search.note(rank, norm(models[rank].to_dense() - dense) / (norm(dense) or 1.0))
    if search.error > tolerance:
        raise TnetError(
            f"the tolerance {tolerance:g} could not be met: the relative error is {search.error:.3g} at rank "
            f"{search.best}; allow a larger error, or give a rank"
        )
    return models[search.best]


def constrained(solver: Any, given: dict[str, Any], order: int, labels: Any) -> Any:
    """The solver with these constraints, their axes by number. The default solver gives way to apg."""
    options: dict[str, Any] = {}
    for name, value in given.items():
        if isinstance(value, Mapping):
            options[name] = dict(zip(axis_numbers(list(value), order, labels), value.values(), strict=True))
        elif name == "nonnegative" and not isinstance(value, bool | None):
            options[name] = tuple(axis_numbers(value, order, labels))
        elif value is not None:
            options[name] = value
    if not options:
        return solver
    if _is(solver, "als") or _is(solver, "auto"):
        solver, options = "apg", {"nonnegative": False, **options}
    solver = resolve_solver(solver)
    if lacking := [name for name in options if not hasattr(solver, name)]:
        raise TnetError(
            f"{solver.name} cannot apply {' or '.join(lacking)}; leave out the solver, or use apg"
        )
    return replace(solver, **options)
