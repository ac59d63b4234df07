"""What a completion did, for people and for programs."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(repr=False)
class Report:
    """Errors are relative: the norm of the misfit over the norm of the values.

    Attributes:
        topology: With `solver`, `rank` and `fold` (the modes' sizes), the method used, or the largest part
            of a blend.
        error: The error on the observed entries, before they were put back.
        expected_error: The error on entries that were held out, if any were.
        history: The error on the observed entries after each iteration.
        unsupported: The number of gaps with no data near them.
        tried: Each candidate of the race with its held-out error, best first.
        blend: The fits that were averaged, each with its share and call, if there were several.
        call: The call that repeats the winner without the race.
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

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json.dumps` takes."""
        return asdict(self)

    def __str__(self) -> str:
        share = self.missing / (self.missing + self.observed)
        ordered = f"ordered axes {', '.join(map(str, self.ordered))}" if self.ordered else "no ordered axis"
        rows = [("data", f"{_times(self.shape)}, {self.missing:,} missing ({share:.1%}), {ordered}")]
        if self.solver is not None:
            size = f", {self.n_parameters:,} parameters" if self.n_parameters else ""
            size += f", in tiles of {_times(self.tile)}" if self.tile else ""
            rows.append(("method", _method(vars(self), self.tile or self.shape) + size))
        if self.blend:
            rows.append(("blend", " + ".join(f"{part['share']:.0%} {part['solver']}" for part in self.blend)))
        if self.error is not None:
            rows.append(("error", f"{self.error:.3g} on the observed entries"))
        if self.expected_error is not None:
            rows.append(
                ("expected", f"{self.expected_error:.3g} in the gaps, from holding out {self.held_out}")
            )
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


def _times(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def _method(choice: dict[str, Any], shape: tuple[int, ...]) -> str:
    rank = "" if choice["rank"] is None else f", rank {choice['rank']}"
    fold = "" if choice["fold"] == shape else f", folded to {_times(choice['fold'])}"
    return f"{choice['solver']} on {choice['topology']}{rank}{fold}"
