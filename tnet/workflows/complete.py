"""The front door: fill the gaps, or fit a network to a whole tensor."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnet.core.errors import TnetError, check_count
from tnet.core.model import Model
from tnet.core.observations import Observations
from tnet.core.task import Fit
from tnet.workflows import support
from tnet.workflows.candidates import Candidate
from tnet.workflows.choose import Request, choose
from tnet.workflows.holdout import hold_out
from tnet.workflows.intervals import Calibration
from tnet.workflows.prepare import Problem, prepare
from tnet.workflows.progress import Progress
from tnet.workflows.race import Race, held_error
from tnet.workflows.report import Report
from tnet.workflows.result import Result

Parts = Sequence[tuple[Candidate, float]]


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
    progress: bool = False,
) -> Result:
    """Fill the gaps in `data`. What is named is used as named; the rest is chosen by held-out error.

    Args:
        data: An array with NaN in the gaps, a masked array, an xarray or pandas object, or `Entries`.
        observed: True where a value is known. A 2-D mask spreads over the trailing axes.
        topology: A name such as "cp", "tt" or "grid:3x2", a `Network`, or a network file.
        solver: A name such as "als" or "pmac", or an object such as `solvers.ALS(smoothing=0.1)`.
        rank: Bond ranks for als and apg, the rank of each cut for pmac.
        fold: "auto", None, "ket", a `Fold`, or the sizes to split the axes into.
        seed: The source of all randomness.
        ordered: The axes along which neighbours are alike. By default the data tells.
        weights: How much each observed entry counts, for als and apg.
        budget: Seconds. The race ends early to leave time for the last fit; one candidate always runs.
        interval: A chance such as 0.9. `result.lower` and `result.upper` then bound each filled entry.
        progress: Show a progress bar on standard error.

    >>> truth = np.outer([1.0, 2, 3, 4], [1, 10, 100])
    >>> gappy = np.where(truth == 30, np.nan, truth)
    >>> float(complete(gappy, topology="tt", rank=1).filled[2, 1].round(4))
    30.0
    """
    check_count("seed", seed, 0)
    with Progress(progress, budget) as watch:
        problem = prepare(data, observed, ordered, weights)
        known = problem.data
        _check_interval(interval, known)
        request = Request.of(known, topology, solver, rank, fold)
        report = Report(known.shape, len(known), known.size - len(known), problem.ordered)
        if not report.missing and request.solver is None and interval is None:
            return Result(problem, Fit(dense=known.dense()), report)
        settled = request.settled(known, problem.ordered)
        parts: Parts = [(settled, 1.0)] if settled else _race(problem, request, seed, watch, report)
        calibration = None if interval is None else _calibrate(problem, parts, seed, watch, interval, report)
        fit = _fit(parts, known, problem.ordered, seed, watch)
        _describe(report, problem, parts, fit, seed)
        report.seconds = watch.elapsed
        return Result(problem, fit, report, calibration)


def decompose(
    data: Any, topology: Any, rank: Any = None, solver: Any = "als", fold: Any = "auto", seed: int = 0
) -> Model:
    """Fit a network to a tensor with nothing missing. The arguments are those of `complete`.

    >>> decompose(np.ones((3, 4, 5)), "cp", 1).n_parameters
    12
    """
    result = complete(data, None, topology, solver, rank, fold, seed, ordered=None)
    if result.report.missing:
        raise TnetError(
            f"{result.report.missing:,} entries are missing; use complete(...).model for such data"
        )
    if result.model is None:
        raise TnetError(f"{result.report.solver} keeps no cores; decompose with als or apg")
    return result.model


def _check_interval(level: Any, data: Observations) -> None:
    if level is not None and not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise TnetError(f"interval is a chance between 0 and 1, such as 0.9; got {level!r}")
    if level is not None and data.dtype.kind == "c":
        raise TnetError("complex numbers have no lower and upper bounds; leave out interval")


def _race(problem: Problem, request: Request, seed: int, watch: Progress, report: Report) -> Parts:
    race = Race(hold_out(problem.data, seed), problem.ordered, seed, watch)
    winners = choose(request, race)
    report.held_out = race.split.pattern
    report.expected_error = held_error(
        race.split, np.sum([t.guesses * share for t, share in winners], axis=0)
    )
    trials = sorted(race.trials, key=lambda trial: trial.error)
    report.tried = [{**_choices(trial.candidate), "error": trial.error} for trial in trials]
    if race.out_of_time:
        report.warnings.append("the time budget ended the race early; more time may find a better fill")
    if report.expected_error > max(0.9 * race.baseline, 1e-4):
        report.warnings.append(
            "held-out entries were filled little better than by the mean; trust no filled value"
        )
    return [(trial.candidate, share) for trial, share in winners]


def _calibrate(
    problem: Problem, parts: Parts, seed: int, watch: Progress, level: float, report: Report
) -> Calibration:
    # A split of its own: the race's held-out errors flatter the winner.
    split = hold_out(problem.data, seed + 1)
    dense = _fit(parts, split.train, problem.ordered, seed, watch).to_dense()
    split.train.restore(dense)
    report.held_out, report.expected_error = split.pattern, held_error(split, split.held.pick(dense))
    calibration = Calibration(split, dense, problem.ordered, level)
    if calibration.is_short:
        report.warnings.append(
            f"{len(split.held)} held-out entries are too few to promise {level:.0%} intervals"
        )
    return calibration


def _fit(parts: Parts, data: Observations, ordered: tuple[int, ...], seed: int, watch: Progress) -> Fit:
    """Fit each part, and average them by their shares. The largest part tells the story."""
    fit = None
    for candidate, share in parts:
        label = f"fitting {candidate.solver.name} on {candidate.topology.label}"
        part = candidate.fit(data, ordered, seed, watch.watcher(label))
        if len(parts) == 1:
            return part
        dense = share * part.to_dense() + (0 if fit is None else fit.to_dense())
        fit = fit or part
        fit.model, fit.dense = None, dense
    assert fit is not None
    return fit


def _choices(candidate: Candidate) -> dict[str, Any]:
    solver = candidate.solver.name if repr(candidate.solver).endswith("()") else repr(candidate.solver)
    name, fold = candidate.topology.label, candidate.fold.folded_shape
    return {"topology": name, "solver": solver, "rank": candidate.rank, "fold": fold}


def _describe(report: Report, problem: Problem, parts: Parts, fit: Fit, seed: int) -> None:
    def call(candidate: Candidate) -> str:
        weights = ", weights=weights" * (problem.data.weights is not None)
        return f"tnet.complete(data, observed, {candidate.arguments()}, seed={seed}, ordered={problem.ordered}{weights})"

    main = parts[0][0]
    vars(report).update(_choices(main), solver=main.solver.name, call=call(main))
    if len(parts) > 1:
        report.blend = [{**_choices(part), "share": share, "call": call(part)} for part, share in parts]
    report.n_parameters = None if fit.model is None else fit.model.n_parameters
    report.history, report.error = fit.history, fit.history[-1] if fit.history else None
    report.converged, report.stopped, report.details = fit.converged, fit.stopped, fit.details
    if main.solver.rank_of == "bonds" and "note" in main.network.graph.graph:
        report.warnings.append(str(main.network.graph.graph["note"]))
    report.warnings += fit.warnings
    if problem.ordered and not problem.data.is_listed:
        report.unsupported = int(np.count_nonzero(support.unsupported(problem.data, problem.ordered)))
    elif empty := support.empty_slices(problem.data):
        sizes = (size - int(np.sum(empty.get(axis, 0))) for axis, size in enumerate(report.shape))
        report.unsupported = problem.data.size - int(np.prod(list(sizes), dtype=object))
    if report.unsupported:
        report.warnings.append(
            f"{report.unsupported:,} of the {report.missing:,} gaps have no data near them, so their values "
            "are guesses from afar; result.unsupported marks them"
        )
