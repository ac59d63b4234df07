"""What a completion did, for people and for programs."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from tnet.core.notices import code_of


@dataclass(repr=False)
class Report:
    """Errors are relative: the norm of the misfit over the norm of the values.

    Attributes:
        topology: With `solver`, `rank` and `fold` (the modes' sizes), the method used, or the largest part
            of a blend. It is None for a solver to which the graph does not matter.
        loss: The loss that was fitted.
        error: The error on the observed entries, before they were put back.
        expected_error: The error on entries that were held out, weighted like the real gaps. It is None
            if none were, or if they cannot tell it to a factor of 2; a warning then says so.
        history: The error on the observed entries after each iteration.
        unsupported: The number of gaps with no data near them.
        outliers: The number of observed values that the fit distrusted.
        left: The number of gaps that `where` and `max_gap` left unfilled.
        warnings: Text for people. `codes` has a short fixed name for each, for programs.
        tried: Each candidate of the race with its held-out error, best first.
        blend: The fits that were averaged, each with its share and call, if there were several. Where
            the columns differ, each also has `column_shares`.
        guessed: By the name of the argument that overrules it, each guess that shaped the result.
        kinds: What each column or variable was taken to hold; empty for an array of plain numbers.
        call: The call that repeats the winner without the race.

    >>> import tnet
    >>> report = tnet.complete([1, float("nan"), 3]).report
    >>> report.missing, report.solver, report.codes
    (1, 'plain', ['unknown-error'])
    """

    shape: tuple[int, ...]
    observed: int
    missing: int
    ordered: tuple[int, ...]
    topology: str | None = None
    solver: str | None = None
    rank: Any = None
    fold: tuple[int, ...] | None = None
    tile: tuple[int, ...] | None = None
    n_parameters: int | None = None
    error: float | None = None
    expected_error: float | None = None
    held_out: str | None = None
    history: list[float] = field(default_factory=list)
    converged: bool = True
    stopped: str = "nothing is missing"
    details: dict[str, Any] = field(default_factory=dict)
    unsupported: int = 0
    tried: list[dict[str, Any]] = field(default_factory=list)
    blend: list[dict[str, Any]] = field(default_factory=list)
    call: str | None = None
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    loss: str | None = None
    outliers: int = 0
    left: int = 0
    uses_graph: bool = True
    guessed: dict[str, Any] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)

    @property
    def codes(self) -> list[str]:
        """The code of each warning."""
        return list(map(code_of, self.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The report for programs.

        Returns:
            Plain values that `json.dumps` takes.
        """
        return {**asdict(self), "warnings": list(map(str, self.warnings)), "codes": self.codes}

    def __str__(self) -> str:
        share = self.missing / (self.missing + self.observed)
        ordered = f"ordered axes {', '.join(map(str, self.ordered))}" if self.ordered else "no ordered axis"
        rows = [("data", f"{_times(self.shape)}, {self.missing:,} missing ({share:.1%}), {ordered}")]
        if set(self.kinds.values()) - {"real"}:
            rows.append(("kinds", kinds_text(self.kinds)))
        if self.solver is not None:
            size = f", {self.n_parameters:,} parameters" if self.n_parameters else ""
            size += f", in tiles of {_times(self.tile)}" if self.tile else ""
            choice = vars(self) if self.uses_graph else {**vars(self), "topology": None, "fold": None}
            rows.append(("method", _method(choice, self.tile or self.shape) + size))
        if self.blend:
            rows.append(("blend", " + ".join(f"{part['share']:.0%} {part['solver']}" for part in self.blend)))
        if self.guessed:
            guesses = ", ".join(f"{name}={value!r}" for name, value in self.guessed.items())
            rows.append(("guessed", f"{guesses}; give another value to overrule it"))
        if self.left:
            rows.append(("left", f"{self.left:,} of the gaps, as asked"))
        if self.outliers:
            rows.append(
                (
                    "outliers",
                    f"{self.outliers:,} of the observed values were distrusted, and left as they are",
                )
            )
        if self.error or (self.error is not None and self.n_parameters):
            rows.append(("error", f"{self.error:.3g} on the observed entries"))
        if self.expected_error is not None:
            rows.append(
                ("expected", f"{self.expected_error:.3g} in the gaps, from holding out {self.held_out}")
            )
        elif self.held_out is not None:
            rows.append(("expected", "cannot tell"))
        steps = f" after {len(self.history)} iterations" if self.history else ""
        verdict = "" if self.converged else "did not converge: "
        rows.append(("stopped", f"{verdict}{self.stopped}{steps}, {self.seconds:.1f} s in all"))
        rows += [("tried" * (k == 0), line) for k, line in enumerate(self._tried())]
        calls = [part["call"] for part in self.blend] or [self.call] * bool(self.call and self.tried)
        rows += [("repeat" * (k == 0), call) for k, call in enumerate(calls)]
        rows += [("warning", warning) for warning in self.warnings]
        return "\n".join(f"{name:<9} {text}" for name, text in rows)

    __repr__ = __str__

    def _tried(self) -> list[str]:
        """The best rank of each method; `tried` has the rest."""
        best: dict[Any, dict[str, Any]] = {}
        for trial in self.tried:
            best.setdefault((trial["solver"], trial["topology"], trial["fold"]), trial)
        lines = [
            f"{trial['error']:<9.3g} {_method(trial, self.tile or self.shape)}"
            for trial in list(best.values())[:6]
        ]
        return lines + [f"and {len(self.tried) - len(lines)} more"] * (len(self.tried) > len(lines))


def kinds_text(kinds: dict[str, str]) -> str:
    """The columns of each kind, with a long list cut short."""
    groups = {kind: [name for name in kinds if kinds[name] == kind] for kind in kinds.values()}
    shown = {
        kind: names[:6] + [f"{len(names) - 6} more"] * (len(names) > 6) for kind, names in groups.items()
    }
    return "; ".join(f"{kind}: {', '.join(names)}" for kind, names in shown.items())


def _times(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def _method(choice: dict[str, Any], shape: tuple[int, ...]) -> str:
    rank = "" if choice["rank"] is None else f", rank {choice['rank']}"
    fold = "" if choice["fold"] in (None, shape) else f", folded to {_times(choice['fold'])}"
    graph = "" if choice["topology"] is None else f" on {choice['topology']}"
    loss = "" if choice["loss"] in (None, "squares") else f", {choice['loss']} loss"
    return f"{choice['solver']}{graph}{rank}{fold}{loss}"
