"""Who wins: an earlier method keeps the lead until it is clearly beaten, and the best may be blended."""

from __future__ import annotations

from itertools import groupby

import numpy as np
from scipy.optimize import nnls

from tnet.workflows.selection import rules
from tnet.workflows.selection.race import Race, leader
from tnet.workflows.selection.trials import Trial

Winners = list[tuple[Trial, np.ndarray]]
"""Trials with their shares: one for each column, or one in all."""


def winners_of(race: Race, may_blend: bool, trials: list[Trial] | None = None) -> Winners:
    """The winners among `trials`, by default all that finished; the largest share comes first."""
    trials = trials or race.finishers()
    if race.is_exact(lead := leader(trials)):
        return [(lead, np.ones(1))]
    # The best of many trials is ahead by luck as well, so each method has one say.
    methods: dict[tuple[str, str], list[Trial]] = {}
    for trial in trials:
        methods.setdefault((repr(trial.candidate.solver), trial.candidate.loss), []).append(trial)
    lead, *_ = trials = list(map(leader, methods.values()))
    for _, own in groupby(trials, lambda trial: trial.candidate.solver.name):
        rival = min(own, key=lambda trial: trial.score * trial.absolute)
        if rival.score < lead.score and race.scorer.is_clear_gain(rival.guesses, lead.guesses):
            lead = rival
    if not may_blend or race.scorer.values.dtype.kind == "c":
        return [(lead, np.ones(1))]
    # Of the networks only the last solver's are blended: it built on the others.
    networks = [t.candidate.solver.name for t in trials if t.candidate.has_data_network]
    trials = [
        t
        for t in trials
        if not t.candidate.has_data_network or t.candidate.solver.name == list(dict.fromkeys(networks))[-1]
    ]
    trials = [lead, *(t for t in trials if t is not lead and t.entry.handicap <= 1 and np.isfinite(t.score))]
    shares = _blend(race, trials, np.eye(len(trials))[0], None)[:, None]
    if race.scene.variables is not None:
        columns = [_blend(race, trials, shares[:, 0], k) for k in range(race.sources[-1] + 1)]
        shares = np.transpose(columns) if np.ptp(columns, axis=0).any() else shares
    winners = [(trials[k], shares[k]) for k in np.argsort(-shares.sum(axis=1)) if shares[k].any()]
    in_time = race.refit_seconds(trial for trial, _ in winners) <= race.progress.left
    return winners if in_time else [(lead, np.ones(1))]


def guesses_of(race: Race, winners: Winners) -> np.ndarray:
    columns = race.scorer.columns
    return np.asarray(sum(trial.guesses * shares[columns % len(shares)] for trial, shares in winners))


def _blend(race: Race, trials: list[Trial], shares: np.ndarray, column: int | None) -> np.ndarray:
    """From these shares, add one trial at a time while that is a clear gain, in all or in a column."""
    scorer, guesses = race.scorer, np.transpose([trial.guesses for trial in trials])
    counted = slice(None) if column is None else scorer.columns == column
    misses = np.transpose([scorer.misses(trial.guesses)[counted] for trial in trials])
    among = rules.PARTNERS * (1 if column is None else scorer.columns.max() + 1)
    if scorer.power == 1:  # weighted so, the squares of misses near these are their absolute values
        sizes = np.abs(misses).mean(axis=1, keepdims=True)
        misses = misses / np.sqrt(sizes + 0.1 * sizes.mean() + 1e-300) if len(sizes) else misses
    # The triangular factor has the misses' norms, in far fewer rows.
    misses = np.asarray(np.linalg.qr(misses / (np.linalg.norm(misses @ shares) or 1.0), "r"))
    while len(misses) and np.count_nonzero(shares) < rules.MOST_PARTS + (column is not None):
        options = (_mixed(misses, (shares > 0) | added) for added in np.eye(len(trials), dtype=bool))
        mixed = min(options, key=lambda option: float(np.linalg.norm(misses @ option)))
        if not scorer.is_clear_gain(guesses @ mixed, guesses @ shares, among, column):
            break
        shares = mixed
    return shares


def _mixed(misses: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The shares of these parts, at least 0 and 1 in sum, whose misses are least."""
    shares = np.zeros(len(parts))
    rows = np.vstack([misses[:, parts], np.ones(parts.sum())])
    shares[parts] = nnls(rows, np.append(np.zeros(len(misses)), 1.0))[0]
    return np.asarray(shares / shares.sum())
