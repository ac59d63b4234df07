"""A trial: one candidate fitted without the held-out entries, and its guesses at those."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tnet.core.model import Model
from tnet.core.observations import norm
from tnet.core.scene import Entry
from tnet.core.task import unwatched
from tnet.workflows.preparation.bounds import bounded
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.holdout import Split

SET_UP, NODE_WORK = 3e6, 1.5e5  # nanoseconds that Python takes for a fit, and for a node in an iteration
UNSTATED_WORK = 100.0  # nanoseconds a value and iteration, for a solver that gives no estimate


class Trial(NamedTuple):
    """`error` and `fit_error` are relative. `score` and `absolute` are what a race ranks by: see `Scorer`."""

    candidate: Candidate
    guesses: np.ndarray
    error: float
    work: float
    seconds: float
    fit_error: float
    model: Model | None
    score: float = math.inf
    absolute: float = math.inf
    entry: Entry = Entry(None)


def try_out(
    candidate: Candidate,
    split: Split,
    seed: int,
    hurried: bool = True,
    start: Model | None = None,
    watch: Callable[[int, int, float], None] = unwatched,
) -> Trial:
    started = time.monotonic()
    solver = candidate.solver.hurried() if hurried else candidate.solver.careful()
    if start is not None:
        solver = solver.warmed(start) or solver
    calls = []

    def counted(step: int, steps: int, error: float) -> None:
        calls.append(step)
        watch(step, steps, error)

    train = split.train
    fit = replace(candidate, solver=solver).fit(train, seed + (not hurried), counted)
    guesses = bounded(fit, train.data, train.bounds).at(split.held.indices)
    work = fit.work or UNSTATED_WORK * len(train.data) * max(1, len(fit.history))
    work = max(work, SET_UP + NODE_WORK * len(calls) * len(candidate.network.nodes))
    fit_error = fit.history[-1] if fit.history else 0.0
    seconds = time.monotonic() - started
    return Trial(candidate, guesses, held_error(split, guesses), work, seconds, fit_error, fit.model)


def cross_validate(
    candidate: Candidate,
    splits: list[Split],
    is_beaten: Callable[[np.ndarray], bool] | None = None,
    **settings: Any,
) -> Trial:
    """One trial over the splits, with the guesses in a row and the first split's model.

    It ends early, with fewer guesses, once `is_beaten` says so of those so far.
    """
    trials: list[Trial] = []
    for split in splits:
        trials.append(try_out(candidate, split, **settings))
        guesses = np.concatenate([trial.guesses for trial in trials])
        if is_beaten is not None and is_beaten(guesses):
            break
    error = math.sqrt(np.mean([trial.error**2 for trial in trials]))
    return trials[0]._replace(guesses=guesses, error=error, work=sum(trial.work for trial in trials))


def held_error(split: Split, guesses: np.ndarray) -> float:
    """The relative error at the held-out entries. Beside words or angles each column counts alike."""
    held, fields = split.held, split.train.fields
    if not all(field.is_number for field in fields) and not split.train.is_encoded:
        return _mixed_error(split, guesses)
    roots = (1 if held.weights is None else np.sqrt(held.weights)) / split.train.data.rms
    error = norm((guesses - held.values) * roots) / (norm(held.values * roots) or 1.0)
    return error if math.isfinite(error) else math.inf


def _mixed_error(split: Split, guesses: np.ndarray) -> float:
    """Beside that of guessing each column's mean, or its commonest level."""
    data, axis, errors = split.train.data, split.train.variables, []
    for k, field in enumerate(split.train.fields):
        own, known = (slice(None) if axis is None else part.along(axis) == k for part in (split.held, data))
        if (
            field.width
            and not field.is_kept
            and len(values := field.encoded(data.values[known]).astype(float))
        ):
            plain = field.encoded(field._replace(is_whole=False).decoded(values.mean(axis=0, keepdims=True)))
            misses = field.encoded(guesses[own]).astype(float) - field.encoded(split.held.values[own])
            errors += list((misses**2).sum(axis=1) / (((values - plain) ** 2).sum(axis=1).mean() or 1.0))
    return math.sqrt(np.mean(errors)) if errors else 0.0
