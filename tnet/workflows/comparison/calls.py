"""The command, or the Python, that makes one of a comparison's fits again."""

from __future__ import annotations

import ast
import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from tnet.core.fold import Fold
from tnet.core.task import Solver, options_of
from tnet.workflows.comparison.splits import Scoring
from tnet.workflows.selection.candidates import Candidate


class Calls(NamedTuple):
    """`reading` holds the options that read the input and its mask, if a command did."""

    scoring: Scoring
    ordered: tuple[int, ...]
    order_is_named: bool
    fold_is_named: bool
    sentinels: str | None
    notes: Sequence[str]
    reading: Sequence[str] = ()

    def of(self, candidate: Candidate, seed: int, solver_by_name: bool) -> str:
        """A command where one can say it all, else Python."""
        source, rank = candidate.topology.source, candidate.rank
        fold = candidate.fold_name(self.ordered)
        if not solver_by_name or source[0] not in "'\"" or (isinstance(fold, Fold) and self.fold_is_named):
            return self._python(candidate, seed)
        words = ["--topology", ast.literal_eval(source), "--solver", solver_text(candidate.solver)]
        if rank is not None:
            words += ["--rank", _listed(rank)]
        if (
            not isinstance(fold, Fold) and fold != "auto"
        ):  # else it is the one that `complete` takes by itself
            words += ["--fold", _listed(fold or "none")]
        # A solver with options means squares. By its name alone, it would also try other losses.
        if candidate.loss != "squares" or not options_of(candidate.solver):
            words += ["--loss", candidate.loss]
        return self.command(words, seed)

    def command(self, words: Sequence[str], seed: int) -> str:
        words = [*words, *self.reading]
        if self.order_is_named:
            words += ["--ordered", _listed(self.ordered or "none")]
        if self.sentinels is None:
            words += ["--sentinels", "none"]
        if self.scoring.keep is not None:
            words += ["--sample", repr(self.scoring.keep)]
        elif self.scoring.held_out:
            words.append("--validate")
        elif self.reading:
            words += ["--truth", "IN"]
        if seed:
            words += ["--seed", str(seed)]
        return "tnet complete IN -o OUT " + shlex.join(words)

    def _python(self, candidate: Candidate, seed: int) -> str:
        parts = ["data" if self.scoring.keep is None else f"data, comparison.observed({seed})"]
        parts += [candidate.arguments(self.ordered), f"loss={candidate.loss!r}", f"seed={seed}"]
        if self.order_is_named:
            parts.append(f"ordered={self.ordered}")
        if self.sentinels is None:
            parts.append("sentinels=None")
        if self.scoring.held_out:
            parts.append("validate=True")
        return f"tnet.complete({', '.join(parts)})"


def solver_text(solver: Solver) -> str:
    """As --solver takes it, such as als:smoothing=0.3."""
    options = ",".join(f"{name}={value}" for name, value in options_of(solver).items())
    return f"{solver.name}:{options}" if options else solver.name


def _listed(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
