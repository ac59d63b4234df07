"""Topologies and solvers side by side, on the same masks and seeds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tnet.core.errors import check_count
from tnet.core.fold import Fold
from tnet.core.task import Solver
from tnet.io.dataset import Dataset
from tnet.workflows.comparison import rounds
from tnet.workflows.comparison.calls import Calls
from tnet.workflows.comparison.comparison import Comparison
from tnet.workflows.comparison.entrants import entrants, reading_of
from tnet.workflows.comparison.scoring import baseline
from tnet.workflows.comparison.splits import scoring_of
from tnet.workflows.parallel.processes import worker_count
from tnet.workflows.preparation.describe import describe
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.encoding import encoded
from tnet.workflows.preparation.sentinels import sentinel_notice
from tnet.workflows.selection import folding
from tnet.workflows.selection.graphs import Topology
from tnet.workflows.selection.request import is_open


def compare(
    data: Any,
    observed: Any = None,
    topologies: Any = None,
    solvers: Any = None,
    ranks: Any = None,
    fold: Any = "auto",
    seed: int = 0,
    *,
    keep: float | None = None,
    parameters: int | Sequence[int] | None = None,
    seeds: int = 3,
    hold_out: bool = False,
    ordered: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
    tune: bool | None = None,
    sentinels: str | None = "auto",
) -> Comparison:
    """Rank topologies and solvers by their error on entries that they did not see.

    Args:
        data: As for `complete`. If it has gaps, some known entries are held out for scoring.
        observed: True where a value may be fitted. The values it hides are scored on, unless they are blank.
        topologies: A list of what `complete` takes as a topology, or a dict of them by name. By default CP,
            Tucker, TT, TR and TG.
        solvers: A list or dict of solvers, by name or as objects. By default ALS, and for `tune`
            also the sampler; for a table with words, the density.
        ranks: The equal ranks to meet at.
        fold: As for `complete`. With "auto" each topology takes the fold it would take there.
        seed: The first seed.
        keep: Fit to this share of the known entries, and score on the rest.
        parameters: The equal parameter budgets to meet at. Without these and `ranks`, both are chosen.
        seeds: How many seeds. Each draws one mask for all candidates, and their starts.
        hold_out: Never read the values that `observed` hides, and score on held-out entries.
        ordered: As for `complete`.
        n_jobs: How many processes. By default one a core, or the workers of an active Dask client.
        progress: Show a progress bar on standard error.
        tune: Also fit each topology at its best: with the solver, rank and smoothing that do best on a
            hold-out of the fitted values. By default it is done unless `ranks` or `parameters` are given.
        sentinels: As for `complete`. They are neither fitted nor scored on.

    Returns:
        The results. After Ctrl-C they hold what had finished, and `interrupted` is true.

    References:
        The five topologies are those compared by Huang, Liu and Zhu, "Low-rank tensor grid for image
        completion".

    >>> import tnet
    >>> data = tnet.topologies.path((6, 6, 6), rank=2).random().to_dense()
    >>> comparison = compare(data, topologies=["cp", "tt"], ranks=2, keep=0.7, seeds=1, n_jobs=1)
    >>> [row.name for row in comparison.ranking]
    ['TT', 'CP']
    """
    check_count("seed", seed, 0)
    check_count("seeds", seeds)
    worker_count(n_jobs)
    description = describe(data, observed, ordered, sentinels=sentinels, reading=reading_of(solvers))
    if solvers is None and _has_words(data, description):
        solvers, description = (
            "density",
            describe(data, observed, ordered, sentinels=sentinels, reading="records"),
        )
    scoring = scoring_of(description, keep, hold_out, range(seed, seed + seeds))
    fitted = encoded(scoring.splits[seed].train)
    train, axes = fitted.data, fitted.ordered
    named = None if is_open(fold) else folding.named_fold(fold, train.shape, axes)

    def fold_of(topology: Topology, solver: Solver) -> Fold:
        if solver.tabulates:
            return folding.levels_fold(fitted.fields, topology.shape)
        return named or topology.auto_fold(train, axes)

    rows = entrants(train, axes, fold_of, topologies, solvers, ranks, parameters, tune)
    plain, interrupted = baseline(scoring.splits), False
    try:
        rounds.run(rows, rounds.rounds_of(rows, scoring.splits, parameters is None), n_jobs, progress)
    except KeyboardInterrupt:
        interrupted = True
    title = getattr(getattr(data, "path", None), "name", "the data")
    notes = [sentinel_notice(part.values).cause + "." for part in description.observed[1:]]
    calls = Calls(scoring, axes, ordered is not None, named is not None, sentinels, notes)
    return Comparison(rows, title, plain, calls, interrupted)


def _has_words(data: Any, description: Description) -> bool:
    """Whether it has a category of words. Beside a file's numbers, words count only if they have gaps."""
    words = data.words if isinstance(data, Dataset) else None
    has_gaps = words is not None and bool(np.isnan(words.codes).any())
    return has_gaps or any(field.kind == "category" for field in description.fields)
