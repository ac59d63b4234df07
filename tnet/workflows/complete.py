"""The front door: fill the gaps."""

from __future__ import annotations

from typing import Any

from tnet.core.errors import TnetError, check_choice, check_count
from tnet.core.kinds import ESTIMATES
from tnet.workflows.completion.flow import fill
from tnet.workflows.completion.settings import Settings
from tnet.workflows.parallel import processes
from tnet.workflows.progress import Listener
from tnet.workflows.result import Result


def complete(
    data: Any,
    observed: Any = None,
    topology: Any = "auto",
    solver: Any = "auto",
    rank: Any = None,
    fold: Any = "auto",
    seed: int = 0,
    *,
    ordered: Any = None,
    weights: Any = None,
    budget: float | None = None,
    interval: float | None = None,
    tile: Any = "auto",
    progress: bool | Listener = False,
    loss: str = "auto",
    bounds: Any = "auto",
    where: Any = None,
    max_gap: Any = None,
    validate: bool = False,
    sentinels: str | None = "auto",
    kinds: Any = None,
    estimate: str = "mean",
) -> Result:
    """Fill the gaps in `data`. What is named is used as named; the rest is chosen by held-out error.

    Args:
        data: An array with NaN in the gaps, a masked array, an xarray object, a pandas, polars or
            Arrow table, or `Entries`.
        observed: True where a value is known. A 2-D mask spreads over the trailing axes.
        topology: A name such as "cp", "tt" or "grid:3x2", a `Network`, or a network file.
        solver: A name such as "als" or "bayes", or an object such as `solvers.ALS(smoothing=0.1)`.
        rank: Bond ranks for als, apg and bayes; the rank of each cut for pmac.
        fold: "auto", None, "ket", "blocks", a `Fold`, or the sizes to split the axes into.
        seed: The source of all randomness.
        ordered: The axes along which neighbours are alike. By default the data tells.
        weights: How much each observed entry counts, for als, apg and bayes.
        budget: Seconds. The race ends early to leave time for the last fit; one candidate always runs.
        interval: A chance such as 0.9. `result.lower` and `result.upper` then bound each filled entry.
        tile: The shape of overlapping tiles to fill one by one, or None. By default large pictures are tiled.
        progress: Show a progress bar on standard error, or call a function with (label, step, steps, error).
        loss: "squares", "robust" for outliers, "poisson" for counts, "bernoulli" for 0 and 1, or "auto"
            for those that the values suggest. With a solver object, "auto" is "squares".
        bounds: The range of the fills: (low, high) with None for an open end, a mapping from columns or
            variables to those, None for no bounds, or "auto" for those that the observed values show.
        where: A mask of the gaps to fill, spread like `observed`. The others stay NaN. "inside" stands for
            the gaps that known values enclose.
        max_gap: Fill no gap longer than this along the first ordered axis, as in "4D" or 3, or a mapping
            from axes to lengths. As in xarray, a gap's length is from the value before it to the one after.
        validate: Also run the whole call without about a tenth of the observed values, and report the
            error on those as `report.expected_error`. So a fully named fit gets one too.
        sentinels: "auto" keeps values such as −9999, which seem to mean "no data", out of the fit.
            None fits them.
        kinds: What the values are: "real", "positive", "count", "category" or "angle", or a mapping from
            columns or variables to those. With "auto", types, metadata, names and values tell. That is
            the default, unless a low-rank network is named.
        estimate: "mean" for the least squared error, "median" for the least absolute error, or "draw" for
            one plausible fill, with noise and texture. A category gets its likeliest level unless drawn.

    Returns:
        The filled data, the model if there is one, and a report.

    References:
        Huang, Liu and Zhu, "Low-rank tensor grid for image completion", arXiv:1903.04735, 2019.
        Each solver names its own.

    >>> import numpy as np
    >>> truth = np.outer([1.0, 2, 3, 4], [1, 10, 100])
    >>> gappy = np.where(truth == 30, np.nan, truth)
    >>> float(complete(gappy, topology="tt", rank=1).filled[2, 1].round(4))
    30.0
    """
    check_count("seed", seed, 0)
    check_choice("estimate", estimate, ESTIMATES)
    settings = Settings(
        *(observed, topology, solver, rank, fold, seed, ordered, weights, budget, interval, tile, progress),
        *(loss, bounds, where, max_gap, validate, sentinels, kinds, estimate),
    )
    if processes.is_remote(data):
        from tnet.workflows.cluster.remote import fill_remote

        if validate or estimate == "draw":
            asked = "validate" if validate else "a draw"
            raise TnetError(f"{asked} needs the data in memory; leave it out, or pass a part of the data")
        return fill_remote(data, settings)
    return fill(data, settings)
