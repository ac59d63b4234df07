"""A network for a tensor with nothing missing, at given ranks or to a given error."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from tnet.core.errors import TnetError, check_count, check_positive
from tnet.core.model import Model
from tnet.core.model.algebra.axes import axis_numbers
from tnet.core.model.compression.rounding import converted
from tnet.core.observations import Observations, norm
from tnet.core.rank_search import RankSearch
from tnet.solvers.sparse import sparse_cores
from tnet.topologies import path
from tnet.workflows.complete import complete
from tnet.workflows.decomposition.convert import network_of, whole_model
from tnet.workflows.preparation.arguments import observations
from tnet.workflows.preparation.describe import describe
from tnet.workflows.preparation.sentinels import warn_of
from tnet.workflows.progress import OutOfTime, Progress
from tnet.workflows.search.search import SECONDS
from tnet.workflows.search.smallest import Smallest
from tnet.workflows.selection.candidates import resolve_solver
from tnet.workflows.selection.folding import named_fold
from tnet.workflows.selection.graphs import resolve_topology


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
    budget: float | None = None,
    progress: bool = False,
    loss: str = "squares",
    unlisted: float | None = None,
) -> Model:
    """Fit a network to a tensor with nothing missing.

    Args:
        data: As for `complete`.
        topology: A name such as "cp", "tt" or "grid:3x2", a `Network`, a graph or a network file.
            With a tolerance, "auto" searches for the smallest model on any graph.
        rank: One number, or one a bond. With no tolerance either, it is chosen as by `complete`.
        solver: A solver that keeps cores, by name or as an object.
        fold: As for `complete`. With a tolerance, "auto" folds only if the topology needs more modes.
        seed: The source of all randomness.
        tolerance: The most relative error, in the Frobenius norm, in place of a rank. The ranks follow
            from it, and an error is raised if it cannot be met.
        nonnegative: The axes whose factors are at least 0, by number or name; True for all cores.
        fixed: For some axes, the factor to hold as it is.
        l1: A penalty that makes factors sparse, as for `solvers.APG`: one number, or one for some axes.
        budget: The most seconds that the search for a graph may take; by default 60.
        progress: Show that search's progress on standard error.
        loss: As for `complete`.
        unlisted: With 0, `data` is `Entries` of a sparse tensor, and all other entries are 0. The cost then
            follows the listed ones. The loss is "squares", or "poisson" for cores that are at least 0.

    Returns:
        The model, with the data's labels.

    References:
        Oseledets, "Tensor-train decomposition", SIAM J. Sci. Comput. 33, 2011. Vannieuwenhoven, Vandebril
        and Meerbergen, "A new truncation strategy for the higher-order SVD", ibid. 34, 2012.

    >>> import numpy as np
    >>> decompose(np.ones((3, 4, 5)), "cp", 1).n_parameters
    12
    >>> decompose(np.fromfunction(lambda i, j, k: i + j + k, (5, 5, 5)), "tt", tolerance=1e-9).network.ranks
    (2, 2)
    """
    check_count("seed", seed, 0)
    description = describe(
        data, bounds=None, sentinels="auto" if tolerance is None and unlisted is None else None
    )
    known, labels = observations(description.container), description.container.labels
    warn_of(description.sentinels)
    if tolerance is not None and loss != "squares":
        raise TnetError(
            "a tolerance bounds the squared error; give a rank in its place, or leave out the loss"
        )
    if unlisted is not None:
        if (
            unlisted != 0
            or not _is(solver, "als")
            or any(own is not None for own in (tolerance, nonnegative, fixed, l1))
        ):
            raise TnetError(
                "unlisted takes 0 and a rank, with no tolerance, solver or constraints; leave those out"
            )
        family = resolve_topology(topology)
        chosen = family.auto_fold(known, ()) if _is(fold, "auto") else named_fold(fold, known.shape)
        network_of(family, chosen)  # it refuses another number of modes
        if rank is None and not family.has_ranks:
            raise TnetError("a sparse tensor is decomposed at a given rank; add one")
        cores = sparse_cores(
            network := family.build(chosen.folded_shape, rank),
            chosen.indices(known.indices),
            known.values,
            loss,
            seed,
        )
        return Model(network, dict(zip(network.nodes, cores, strict=True)), chosen, labels)
    if missing := known.size - len(known):
        raise TnetError(
            f"{missing:,} entries are missing; for such data use complete(...).model, "
            "or tnet complete --save-model" + "; if they are zeros, pass unlisted=0" * known.is_listed
        )
    constraints = {"nonnegative": nonnegative, "fixed": fixed, "l1": l1}
    solver = constrained(solver, constraints, len(known.shape), labels)
    if _is(fold, "auto") and any(value is not None for value in constraints.values()):
        fold = None  # a folded axis has no factor

    def fit(rank: Any, fold: Any) -> Model:
        # Without the labels, by which `complete` would sort the slices.
        ordered = [axis for axis in description.ordered if axis not in description.orders]
        options: dict[str, Any] = dict(
            ordered=ordered, loss=loss, bounds=None, sentinels=description.sentinels and "auto"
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
    if _is(topology, "auto") and (_is(solver, "als") or _is(solver, "auto")):
        return _smallest(known, fold, tolerance, budget, progress).replace(labels=labels)
    if _is(topology, "auto"):
        raise TnetError("the graph is searched for without constraints or another solver; name a topology")
    family = resolve_topology(topology)
    chosen = family.auto_fold(known, ()) if _is(fold, "auto") else named_fold(fold, known.shape)
    network = network_of(family, chosen)
    if _is(solver, "als") or _is(solver, "auto"):
        return converted(whole_model(known, chosen, labels), network, tolerance, None)
    return _lowest_rank(
        lambda rank: fit(rank, chosen),
        lambda rank: family.build(chosen.folded_shape, rank).n_parameters,
        known,
        tolerance,
    )


def _is(choice: Any, name: str) -> bool:
    return isinstance(choice, str) and choice.strip().lower() == name


def _smallest(
    known: Observations, fold: Any, tolerance: float, budget: float | None, progress: bool
) -> Model:
    """The search's model, unless a named topology that folds the axes in its own way is smaller still."""
    with Progress(progress, SECONDS if budget is None else budget) as watch:
        chosen = (
            resolve_topology("tt").auto_fold(known, ())
            if _is(fold, "auto")
            else named_fold(fold, known.shape)
        )
        if not known.values.any() or len(chosen.modes) < 2:
            return converted(whole_model(known, chosen, None), path(chosen.folded_shape, 1), tolerance, None)
        best = Smallest(whole_model(known, chosen, None), tolerance, watch).model()
        for family in map(resolve_topology, ("tr", "grid") if _is(fold, "auto") else ()):
            if (own := family.auto_fold(known, ())) != chosen:
                tell = partial(watch.watcher(f"trying a folded {family.label}", watch.budget), 0, 1)
                with contextlib.suppress(OutOfTime, TnetError):
                    model = converted(
                        whole_model(known, own, None), network_of(family, own), tolerance, None, tell
                    )
                    best = min(best, model, key=lambda own: own.n_parameters)
    return best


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
