"""Everything that the page can ask for. Each public method of `Session` in `CALLS` answers one request."""

from __future__ import annotations

from typing import Any

import numpy as np

from tnet.core import registry
from tnet.core.errors import TnetError, check_choice, check_count, is_count
from tnet.drawing import draw
from tnet.drawing.text import format_count, format_shape, printable
from tnet.editor import exports, samples
from tnet.editor.bench import Attempt, Bench
from tnet.editor.facts import facts
from tnet.editor.faults import faults
from tnet.editor.sketch import FoldChoice, Sketch
from tnet.editor.sources import FIRST_RANK, SAMPLE_FILE, Source
from tnet.io.network_file import write_network
from tnet.workflows.comparison.entrants import spelled

CALLS = ("open", "choose", "start", "edit", "reveal", "fit", "suggest", "cancel", "status", "download")
Json = dict[str, Any]


class Session:
    """The state lives here and not in the page, so a reload loses nothing."""

    def __init__(self, source: Source | None = None) -> None:
        self._name = "picture" if source is None else "given"
        self._benches = {self._name: Bench(source or samples.picture())}
        self._puzzle, self._solver = 0, "als"

    @property
    def bench(self) -> Bench:
        return self._benches[self._name]

    def open(self) -> Json:
        """All that a page needs to begin."""
        source, known = self.bench.source, self.bench.source.known
        titles = {name: printable(bench.source.title) for name, bench in self._benches.items()}
        gaps = (
            f", {len(known):,} of {format_count(known.size)} known"
            if known and len(known) < known.size
            else ""
        )
        return {
            "source": self._name,
            "sources": list(
                {**titles, "picture": "Sample picture", "puzzle": titles.get("puzzle", "Puzzle")}.items()
            ),
            "summary": format_shape(source.shape) + gaps,
            "note": source.note,
            "has_gaps": bool(gaps),
            "is_sample": source.is_sample,
            "given": self.bench.given,
            "folds": source.folds(),
            "topologies": _topologies(),
            "solvers": _solvers(),
            "tabulating": [name for name in _solvers() if registry.solvers.get(name).tabulates],
            "solver": self._solver,
            "sketch": self.bench.sketch.to_json(),
        }

    def choose(self, source: str, fresh: bool = False) -> Json:
        """Turn to other data, or with `fresh` to the next puzzle."""
        check_choice("the source", source, (*self._benches, "picture", "puzzle"))
        self.bench.close()
        if source == "puzzle" and (fresh or source not in self._benches):
            self._puzzle += 1
            self._benches[source] = Bench(samples.puzzle(self._puzzle))
        elif source not in self._benches:
            self._benches[source] = Bench(samples.picture())
        self._name = source
        return self.open()

    def start(self, topology: str, fold: FoldChoice = None, rank: int = FIRST_RANK) -> Json:
        # Only registered names: `resolve_topology` would also take the path of a file.
        check_choice("the topology", topology, tuple(registry.topologies.names()))
        return self.bench.source.named(topology, fold, rank).to_json()

    def edit(self, sketch: Json, solver: str = "als") -> Json:
        """Keep the drawing, and say what it is."""
        drawn, source = Sketch.from_json(sketch), self.bench.source
        check_choice("the solver", solver, _solvers())
        answer = facts(drawn, source)
        self.bench.sketch, self._solver = drawn, solver
        code = {
            "python": exports.python(source, drawn, solver),
            "command": exports.command(source, drawn, solver),
        }
        return {**answer, **code}

    def reveal(self) -> Json:
        if self.bench.source.hidden is None:
            raise TnetError("only a puzzle has an answer to show")
        return Sketch.of(self.bench.source.hidden).to_json()

    def fit(self, sketch: Json, solver: str = "als") -> Json:
        check_choice("the solver", solver, _solvers())
        drawn = Sketch.from_json(sketch)
        self.bench.source.check_solver(drawn.fold, registry.solvers.get(solver)())
        self.bench.fit(drawn, solver)
        return {}

    def suggest(self, sketch: Json) -> Json:
        self.bench.suggest(Sketch.from_json(sketch))
        return {}

    def cancel(self) -> Json:
        self.bench.cancel()
        return {}

    def status(self, since: int = 0) -> Json:
        """How the jobs stand, with the attempts after the first `since`."""
        check_count("since", since, 0)
        self.bench.poll()
        return {**self.bench.status(), "new": list(map(self._shown, self.bench.attempts[since:]))}

    def download(self, kind: str, sketch: Json | None = None, attempt: int = -1) -> tuple[str, bytes]:
        """The name and content of a file."""
        check_choice("the download", kind, ("network", "svg", "model", "data"))
        source, attempts = self.bench.source, self.bench.attempts
        if kind == "data":
            if not source.is_sample:
                raise TnetError("only a sample's data can be saved from here")
            return SAMPLE_FILE, exports.written(SAMPLE_FILE, lambda path: np.save(path, source.data))
        if kind == "model":
            model = (
                attempts[attempt].outcome.model if is_count(attempt, 0) and attempt < len(attempts) else None
            )
            if model is None:
                raise TnetError("there is no such model; fit the network first")
            return "model.tnet", exports.written("model.tnet", model.save)
        drawn = Sketch.from_json(sketch)
        shape = source.fold(drawn.fold).folded_shape
        if found := faults(drawn, len(shape)):
            raise TnetError(found[0].text)
        network = drawn.network(shape)
        if kind == "svg":
            return "network.svg", draw(network).to_svg().encode()
        name = exports.NETWORK_FILE
        return name, exports.written(name, lambda path: write_network(network, path))

    def _shown(self, attempt: Attempt) -> Json:
        return {
            **attempt.outcome.shown,
            "error": attempt.outcome.error,
            "sketch": attempt.sketch.to_json(),
            "solver": attempt.solver,
            "rival": attempt.rival,
            "solved": self.bench.solves(attempt),
        }


def _solvers() -> tuple[str, ...]:
    """Those that keep cores, since only they use the ranks of a drawing."""
    return tuple(name for name in registry.solvers.names() if registry.solvers.get(name).rank_of == "bonds")


def _topologies() -> list[Json]:
    """Each builder once with all its names, the papers' abbreviation first."""
    names: dict[Any, list[str]] = {}
    for name in registry.topologies.names():
        names.setdefault(registry.topologies.get(name), []).append(name)
    ranked = [sorted(aliases, key=lambda name: spelled(name) == name) for aliases in names.values()]
    return [{"names": own, "label": " · ".join(map(spelled, own))} for own in sorted(ranked)]
