"""A comparison's outcome in a few sentences: what to use, how sure that is, and how to call it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tnet.drawing.text import printable
from tnet.workflows.comparison.calls import Calls
from tnet.workflows.comparison.row import Row
from tnet.workflows.comparison.scoring import Baseline
from tnet.workflows.comparison.standings import format_error, format_rank
from tnet.workflows.selection.rules import EXACT

LONGEST_LINE = 2000
INTERRUPTED = "The comparison was interrupted, so only the fits that had finished count."


class Verdict(NamedTuple):
    """`error` is what `call` gives."""

    headline: str
    reason: str
    call: str
    notes: list[str]
    error: float | None = None

    def __str__(self) -> str:
        lines = [f"{self.headline} {self.reason}".strip(), self.call and f"  {self.call}"]
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(printable(line, LONGEST_LINE) for line in lines if line)


def verdict(ranking: list[Row], rows: list[Row], plain: Baseline, calls: Calls, interrupted: bool) -> Verdict:
    notes = [INTERRUPTED] * interrupted + list(calls.notes)
    if not ranking:
        return Verdict("No candidate finished.", "", "", notes)
    best = ranking[0]
    assert best.error is not None
    # It has to beat the figure that is shown, and the plain fill on its own seeds.
    to_beat = min(plain.error, float(np.median([plain.errors[seed] for seed in best.runs])))
    if best.error >= max(to_beat, EXACT):
        return _for_the_plain_fill(best, plain, calls, notes)
    errors = {seed: run.scores["error"] for seed, run in best.runs.items()}
    seed = _typical_seed(errors)
    size = f" with {best.parameters:,} parameters" if best.parameters else ""
    against = f"against {format_error(plain.error)} for {plain.method}"
    reason = f"Its error is {format_error(best.error)}{size}, {against}."
    if len(ranking) > 1:
        reason += _margin(best, ranking[1])
    notes += [*_about_the_call(errors, seed), *_about_the_winner(best, rows)]
    call = calls.of(best.runs[seed].candidate, seed, best.solver_by_name)
    return Verdict(_headline(best), reason, call, notes, errors[seed])


def _for_the_plain_fill(best: Row, plain: Baseline, calls: Calls, notes: list[str]) -> Verdict:
    assert best.error is not None
    seed = _typical_seed(plain.errors)
    reason = (
        f"Its error is {format_error(plain.error)}, and the best of the others, {best.name}, has "
        f"{format_error(best.error)}."
    )
    notes.append("Given no topology, tnet complete also tries other solvers and folds, and may do better.")
    headline = f"Fill by {plain.method}: nothing here clearly beats it."
    if plain.solver is None:
        return Verdict(headline, reason, "", notes)
    call = calls.command(["--solver", plain.solver], seed)
    return Verdict(headline, reason, call, [*_about_the_call(plain.errors, seed), *notes], plain.errors[seed])


def _typical_seed(errors: dict[int, float]) -> int:
    """The seed of the median error; of an even number of seeds, the worse of the middle two."""
    return sorted(errors, key=errors.__getitem__)[len(errors) // 2]


def _about_the_call(errors: dict[int, float], seed: int) -> Iterator[str]:
    own, median = format_error(errors[seed]), format_error(float(np.median(list(errors.values()))))
    if own != median and errors[seed] > EXACT:
        yield f"That figure lies between two seeds. The call repeats seed {seed}, whose error is {own}."


def _about_the_winner(best: Row, rows: list[Row]) -> Iterator[str]:
    sizes = [row.parameters or 0 for row in rows if row.name == best.name and row.runs]
    at_the_end = best.setting != "tuned" and len(set(sizes)) > 1 and best.parameters == max(sizes)
    if at_the_end and (best.error or 0) > EXACT:
        yield f"{best.name} did best at the largest size tried; more parameters may do better still."
    if best.failure:
        yield f"{best.name} failed on some seeds: {best.failure}"


def _headline(best: Row) -> str:
    rank = format_rank(best)
    at = f" at {'ranks' if ' to ' in rank else 'rank'} {rank}" if rank else ""
    by = f", fitted by {best.solver}" if best.setting == "tuned" and best.solver not in best.name else ""
    return f"Use {best.name}{at}{by}."


def _margin(best: Row, second: Row) -> str:
    assert second.error is not None
    if second.error <= EXACT:
        size = f", with {second.parameters:,} parameters" if second.parameters else ""
        return f" {second.name} is exact too{size}."
    seeds = best.runs.keys() & second.runs.keys()
    wins = sum(best.runs[seed].scores["error"] < second.runs[seed].scores["error"] for seed in seeds)
    behind = f" Next is {second.name} ({format_error(second.error)})"
    if len(seeds) < 2:
        return f"{behind}."
    if wins == len(seeds):
        return f"{behind}, behind on every seed."
    return f"{behind}, behind on only {wins} of {len(seeds)} seeds, so either will do."
