"""Who enters the race, and in what order."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from tnet.core import registry
from tnet.core.errors import TnetError
from tnet.core.scene import Entry, Scene
from tnet.core.task import Solver
from tnet.solvers.losses import suggested
from tnet.workflows.selection import rules
from tnet.workflows.selection.candidates import Candidate, takes
from tnet.workflows.selection.folding import levels_fold
from tnet.workflows.selection.graphs import loaded, resolve_topology
from tnet.workflows.selection.race import Race, leader
from tnet.workflows.selection.ranks import Graph, race_ranks

# Likely winners go first. Solvers in one string build on each other: each enters only if those before it
# came within reach of the leader.
LINEUPS = {
    "list": ("als bayes",),
    "wide holes": ("texture", "plain"),
    "regular gaps": ("patches", "plain", "gaussian"),  # a low-rank fit would leave stripes
    "panel": ("plain", "gaussian", "density"),
    "records": ("plain", "gaussian", "density"),
    "uneven times": ("plain", "gaussian", "density", "als bayes"),  # patches would not be alike in length
    "picture": ("plain", "patches", "gaussian", "als bayes shrink"),
    "table": ("plain", "gaussian", "density", "shrink patches", "als bayes"),
    "cube": ("plain", "shrink patches", "gaussian", "als bayes"),
    "tensor": ("plain", "als bayes", "shrink patches", "gaussian"),
}
TURN = 15  # from one string to the next, on the scale of `Solver.turn`


def class_of(scene: Scene) -> str:
    tests = {
        "list": not scene.is_array,
        "panel": scene.is_panel,
        "records": not scene.ordered and any(field.kind == "category" for field in scene.fields),
        "regular gaps": scene.is_regular,
        "uneven times": scene.is_uneven,
        "picture": scene.is_picture,
        "table": scene.is_table,
        "cube": bool(scene.ordered),
    }
    return next((name for name, applies in tests.items() if applies), "tensor")


def run_lineup(race: Race) -> None:
    scene, request = race.scene, race.request
    if request.solver is not None:
        enter(race, [_named_graphs(race, request.solver)])
    name = "wide holes" if request.for_holes else class_of(scene)
    chains = [[request.solver]] if request.solver else _lineup(race, name) or _lineup(race, "list")
    for chain in [] if request.solver else chains:
        for number, solver in enumerate(chain):
            if race.trials and _needs_no_rivals(race):
                break
            if not number or _is_within(race, rules.REACH, chain[:number]):
                enter(race, solver.entries(scene))
    for solver in (solver for chain in chains for solver in chain):
        if request.options_open and _is_within(race, rules.NEAR, [solver]):
            enter(race, solver.variants(scene))
    for loss in suggested(scene.data) if request.loss == "auto" else ():
        able = [trial for trial in race.trials if loss in trial.candidate.solver.losses]
        able = [trial for trial in able if trial.candidate.solver.name == able[-1].candidate.solver.name]
        if (
            able and (best := leader(able)).score <= rules.REACH * race.best.score
        ):  # of the last solver to enter
            enter(race, [[best.entry._replace(loss=loss, rank=None)]])
    if not race.trials:
        raise race.refusal or TnetError("no candidate fits this data; name a topology, a solver and a rank")


def _lineup(race: Race, name: str) -> list[list[Solver]]:
    """The table's solvers that take this data and loss, with plugins among them by their `turn`."""
    made = (kind() if isinstance(kind, type) else kind for kind in loaded(registry.solvers))
    able = [
        solver
        for solver in made
        if isinstance(solver, Solver)
        and takes(solver, race.scene.data)
        and (solver.fills_new_rows or not race.request.for_new_rows)
        and race.request.loss in ("auto", "squares", "robust", *solver.losses)
    ]
    listed = {word for lineup in LINEUPS.values() for chain in lineup for word in chain.split()}
    turns = [
        (float(TURN * number), [solver for word in chain.split() for solver in able if solver.name == word])
        for number, chain in enumerate(LINEUPS[name])
    ]
    if not any(chain for _, chain in turns):
        return []
    turns += [(solver.turn(race.scene), [solver]) for solver in able if solver.name not in listed]
    return [chain for _, chain in sorted(turns, key=lambda turn: turn[0])]


def _is_within(race: Race, factor: float, solvers: list[Solver]) -> bool:
    return min(race.scene.error(solver.name) for solver in solvers) <= factor * race.scene.error()


def _needs_no_rivals(race: Race) -> bool:
    """Whether no gain could be shown on so few values, or a network leaves only noise and is far ahead."""
    if race.scene.is_array and len(race.scorer.values) < rules.FEWEST_HELD:
        return True
    others = (trial.score for trial in race.trials if trial.candidate.solver.rank_of is None)
    return race.leaves_only_noise(race.best) and all(score > rules.NEAR * race.best.score for score in others)


def _named_graphs(race: Race, solver: Solver) -> list[Entry]:
    """A named solver is tried on each topology's usual fold, and on the plain axes."""
    scene, request, entries = race.scene, race.request, []
    for entry in solver.graphs(scene) if request.topology is None else [Entry(solver, request.topology)]:
        if entry.fold is None and request.fold is None:
            usual = resolve_topology(entry.topology).auto_fold(scene.data, scene.ordered, request.rank)
            entries.append(entry._replace(fold=usual))
        entries.append(entry)
    return entries


def enter(race: Race, rounds: Iterable[list[Entry]]) -> None:
    """Try the distinct entries of each round that suit the data, at rising ranks where those are open."""
    scene, request = race.scene, race.request
    for entries in rounds:
        if race.is_over:
            return
        singles, graphs, seen, refusal = [], [], set(), None
        for entry in entries:
            solver, topology, fold = entry.solver, resolve_topology(entry.topology), entry.fold or scene.fold
            fold = levels_fold(scene.fields, topology.shape) if solver.tabulates else fold
            rank, loss = entry.rank if request.rank is None else request.rank, request.loss_of(solver)
            if request.loss not in ("auto", loss):
                continue
            try:
                if rank is None and solver.rank_of is not None:
                    rank = solver.own_rank(partial(topology.build, fold.folded_shape), scene.data)
                is_open = rank is None and solver.rank_of is not None
                candidate = Candidate(topology, fold, solver, 1 if is_open else rank, entry.loss or loss)
            except TnetError as error:
                refusal = refusal or error
                continue
            if (
                key := (candidate.network.wiring, fold, repr(solver), repr(rank), candidate.loss)
            ) not in seen:
                seen.add(key)
                if is_open:
                    graphs.append(Graph(race, entry, candidate))
                else:
                    singles.append((entry, candidate))
        if refusal and not seen and request.solver is not None:
            raise refusal
        race.run(singles)
        race_ranks(race, graphs)
