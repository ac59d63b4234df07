"""Who takes part in a comparison: each topology with each solver, at each equal budget and equal rank."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tnet.core import registry
from tnet.core.errors import TnetError, check_count
from tnet.core.fold import Fold
from tnet.core.observations import Observations
from tnet.core.task import Solver, options_of
from tnet.workflows.comparison.budgets import rank_within, usual_budgets
from tnet.workflows.comparison.row import Row
from tnet.workflows.comparison.tuning import Tuning
from tnet.workflows.selection.candidates import Candidate, resolve_solver
from tnet.workflows.selection.graphs import Topology, resolve_topology

TOPOLOGIES = ("cp", "tucker", "tt", "tr", "tg")
SOLVER, TUNED_SOLVERS = "als", ("als", "bayes")  # for the curves, and for each topology at its best
# A grid's size grows with the fourth power of its rank; a cut has no cores, and can afford far more.
BOND_RANKS, CUT_RANKS = (2, 3, 4), (2, 4, 8, 16, 32)
SMALL, SMALL_SHARE = 400, 0.02  # a network is small up to this many parameters, or this share of the values
# For a small network, if the solver has these options: enough to find planted rings and grids.
RESTARTING = {"iterations": 300, "tolerance": 0.005, "restarts": 2}
LONGEST_REASON = 300
_SPELLING = {"tucker": "Tucker"} | {name: name.upper() for name in ("cp", "tt", "tr", "tg", "ht", "fctn")}


def spelled(topology: str) -> str:
    """A topology's name as the papers write it."""
    return _SPELLING.get(topology, topology)


def reason(error: Exception) -> str:
    text = " ".join(str(error).split())[:LONGEST_REASON]
    return text if isinstance(error, TnetError) else f"{type(error).__name__}: {text}"


class Levels(NamedTuple):
    """Where the entrants meet. They are `usual` if the caller gave none."""

    ranks: list[Any]
    budgets: list[int]
    usual: bool


def entrants(
    data: Observations,
    ordered: tuple[int, ...],
    fold_of: Callable[[Topology, Solver], Fold],
    topologies: Any,
    solvers: Any,
    ranks: Any,
    budgets: Any,
    tune: bool | None,
) -> list[Row]:
    """An unknown name is an error. A topology that does not fit the data is a row with that reason."""
    graphs = _named(TOPOLOGIES if topologies is None else topologies, resolve_topology, "topologies")
    methods = _named(SOLVER if solvers is None else solvers, resolve_solver, "solvers")
    levels = _levels(ranks, budgets)
    folds, failures = {}, {}
    for (label, topology), (method, solver) in itertools.product(graphs.items(), methods.items()):
        try:
            folds[label, method] = Candidate(
                topology, fold_of(topology, solver), resolve_solver(SOLVER), 1
            ).fold
        except Exception as error:
            failures[label, method] = reason(error)
    families = [
        (graphs[label], fold, methods[method].tabulates)
        for (label, method), fold in folds.items()
        if methods[method].rank_of == "bonds"
    ]
    if levels.usual and families:
        levels.budgets.extend(usual_budgets(families, data))
    # Getting stuck is a trouble of small networks on exact data; larger ones have rank to spare.
    small = 0 if ordered else max(SMALL, SMALL_SHARE * len(data))
    rows = []
    for (label, topology), (method, solver) in itertools.product(graphs.items(), methods.items()):
        name = f"{spelled(label)} with {method}" if len(methods) > 1 else spelled(label)
        blank = Row(
            name, label, method, failure=failures.get((label, method)), solver_by_name=_is_by_name(solver)
        )
        if blank.failure:
            rows.append(blank)
            continue
        rows += _rows(blank, topology, folds[label, method], solver, levels, small)
        if (levels.usual if tune is None else tune) and blank.solver_by_name and solver.rank_of == "bonds":
            rivals = list(map(resolve_solver, TUNED_SOLVERS)) if solvers is None else [solver]
            rows.append(
                replace(
                    blank, setting="tuned", tuning=Tuning(topology, folds[label, method], rivals), runs={}
                )
            )
    return rows


def reading_of(solvers: Any) -> str:
    """As `describe` takes it."""
    methods = _named(SOLVER if solvers is None else solvers, resolve_solver, "solvers")
    return "records" if any(solver.tabulates for solver in methods.values()) else "numbers"


def _levels(ranks: Any, budgets: Any) -> Levels:
    ranks, budgets = _listed(ranks), _listed(budgets)
    for rank in ranks:
        if rank != "spectral":
            check_count("each rank", rank)
    for budget in budgets:
        check_count("each parameter budget", budget)
    return Levels(ranks, budgets, not ranks and not budgets)


def _is_by_name(solver: Solver) -> bool:
    """Whether its name alone says what it is, which leaves its options to the comparison."""
    known = solver.name in registry.solvers.names() and registry.solvers.get(solver.name) is type(solver)
    return known and not options_of(solver)


def _brief(solver: Solver, may_stick: bool) -> Solver:
    """Its full effort is more than a hundred fits can afford."""
    hurried: Any = solver.hurried()
    if may_stick and all(hasattr(hurried, option) for option in RESTARTING):
        return replace(hurried, **RESTARTING)
    return hurried


def _rows(
    blank: Row, topology: Topology, fold: Fold, solver: Solver, levels: Levels, small: float
) -> Iterator[Row]:
    ranks, budgets, usual = levels

    def row(setting: str, rank: Any = None, budget: int | None = None) -> Row:
        made = replace(blank, setting=setting, rank=rank, budget=budget, runs={})
        try:
            if budget is not None:
                made.rank = rank_within(topology, fold.folded_shape, budget)
                if made.rank is None:
                    raise TnetError(f"even rank 1 needs more than {budget:,} parameters")
            made.candidate = Candidate(topology, fold, solver, made.rank)
            if solver.rank_of == "bonds":
                made.parameters = made.candidate.network.n_parameters
                if made.solver_by_name:
                    made.candidate = replace(made.candidate, solver=_brief(solver, made.parameters <= small))
        except Exception as error:
            made.failure = reason(error)
        return made

    if solver.rank_of is None or (solver.rank_of == "bonds" and topology.has_ranks and usual):
        yield row("own")
    if solver.rank_of == "cuts":
        yield from (row("rank", rank) for rank in ranks or CUT_RANKS)
    if solver.rank_of == "bonds":
        at_budgets = [row("budget", budget=budget) for budget in budgets]
        yield from (made for made in at_budgets if made.rank is not None or not usual)
        for made in (row("rank", rank) for rank in (BOND_RANKS if usual else ranks)):
            if not usual or made.rank == BOND_RANKS[0] or (made.parameters or 0) <= budgets[-1]:
                yield made


def _listed(given: Any) -> list[Any]:
    if isinstance(given, np.ndarray | np.generic):
        given = given.tolist()
    many = isinstance(given, Sequence | set | Iterator) and not isinstance(given, str)
    items = [] if given is None else list(given) if many else [given]
    return [item.item() if isinstance(item, np.generic) else item for item in items]


def _named(given: Any, resolve: Callable[[Any], Any], kind: str) -> dict[str, Any]:
    pairs = given.items() if isinstance(given, Mapping) else [(None, item) for item in _listed(given)]
    found: dict[str, Any] = {}
    for key, item in pairs:
        made = resolve(item)
        if isinstance(made, Topology):
            own = made.label
        else:
            own = made.name if not options_of(made) and made.name != Solver.name else repr(made)
        label = base = own if key is None else str(key)
        while label in found:
            label = f"{base} ({1 + sum(other.startswith(base) for other in found)})"
        found[label] = made
    if not found:
        raise TnetError(f"{kind} is empty; name at least one, or leave it out")
    return found
