"""Completing a Dask DataFrame of entries."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tnet.core import registry
from tnet.core.entries import Entries
from tnet.core.errors import TnetError, require
from tnet.core.fold import Fold
from tnet.core.observations import Observations
from tnet.io.containers import unwrap
from tnet.workflows.cluster.als import NotOnCluster
from tnet.workflows.cluster.shares import (
    GATHERED,
    Distant,
    Rows,
    Shape,
    Shares,
    extent,
    fibres,
    joined,
    read_rows,
    summarise,
)
from tnet.workflows.cluster.sketch import pooled
from tnet.workflows.completion import flow, reporting
from tnet.workflows.completion.method import Method, Part
from tnet.workflows.completion.settings import Settings
from tnet.workflows.parallel.processes import active_client
from tnet.workflows.preparation.arguments import named_axes
from tnet.workflows.preparation.bounds import bounds_of
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.ordering import is_ordered
from tnet.workflows.preparation.sentinels import split_off
from tnet.workflows.progress import Progress
from tnet.workflows.result import Result
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.graphs import Topology, resolve_topology
from tnet.workflows.selection.request import Request, is_open


def fill_partitioned(table: Any, given: Settings) -> Result:
    if given.observed is not None:
        raise TnetError("a table lists its observed values already; leave out `observed`")
    parts, client = read_rows(table), active_client()
    if client is None:
        rows = joined(require("dask", "dask").compute(*parts))
        return flow.fill(Entries(*rows, _shape([extent(rows)], given)), given)
    shares = Shares(client, parts)
    try:
        with Progress(given.progress, given.budget) as watch:
            shape = _shape(shares.ask(extent), given)
            summaries = [summary for summary in shares.ask(partial(summarise, shape=shape)) if summary]
            data = Distant(shape, summaries, shares, parts)
            request = given.request(data).folded(given.fold, shape, ())
            try:
                return _fit(data, pooled([s.sketch for s in summaries], shape, None), request, given, watch)
            except NotOnCluster as error:
                obstacle = str(error)
        if len(data) > GATHERED:
            raise TnetError(f"{len(data):,} entries are too many to bring from the workers, and {obstacle}")
        rows = joined(shares.ask(Rows._make))
    finally:
        shares.release()
    return flow.fill(Entries(*rows, shape), given)


def _shape(extents: list[tuple[int, np.ndarray]], given: Settings) -> Shape:
    """That of a fold, model or network that the caller made for it; else the least that holds the entries."""
    if not any(count for count, _ in extents):
        raise TnetError("the table holds no value, so there is nothing to fill the gaps from; check it")
    least = tuple(np.max([shape for _, shape in extents], axis=0).tolist())
    named = None if str(given.topology).strip().lower() in ("auto", "none") else given.topology
    topology = None if named is None else resolve_topology(named)
    for made in (given.fold, topology and topology.fold, topology):
        if isinstance(made, Fold | Topology) and made.shape and len(made.shape) == len(least):
            return made.shape
    return least


def _distant_twin(candidate: Candidate | None, given: Settings) -> Candidate:
    """The candidate as it runs where the entries lie, or why it cannot and the cure."""
    if candidate is None:
        raise NotOnCluster("nothing is searched there; name the topology and the rank")
    if (name := candidate.solver.name) not in (names := registry.cluster_solvers.names()):
        raise NotOnCluster(f"only {' and '.join(names)} runs there, not {name}; use solver={names[0]!r}")
    if option := given.given("weights", "interval", "where", "max_gap"):
        raise NotOnCluster(f"{option} cannot be used there; leave it out")
    if given.loss not in ("auto", "squares"):
        raise NotOnCluster(f"the {given.loss} loss cannot be used there; leave it out")
    if given.tile is not None and not is_open(given.tile):
        raise NotOnCluster("tiles are for arrays; leave out tile")
    return replace(candidate, solver=registry.cluster_solvers.get(name)(candidate.solver))


def _fit(data: Distant, some: Observations, request: Request, given: Settings, watch: Progress) -> Result:
    """`some` is a sketch of the values."""
    container = unwrap(Entries([], np.zeros(0, data.dtype), data.shape))
    candidate = request.settled(Description(data, container))
    twin, axes = _distant_twin(candidate, given), range(len(data.shape))
    assert candidate is not None
    if given.sentinels and (coded := split_off(some, None)[1]):
        raise NotOnCluster(
            f"{coded.values[0]:g} seems to mean no data; drop such rows, or pass sentinels=None"
        )
    hints = (
        [_is_ordered(data, k) for k in axes]
        if given.ordered is None
        else named_axes(given.ordered, container)
    )
    bounds = bounds_of(given.bounds, some, None, container)
    description = Description(data, container, tuple(k for k in axes if hints[k]), bounds=bounds)
    report = reporting.first(description)
    fit = Method([Part(twin)], given.seed).fit(description, watch)
    fit.details["shares"] = len(data.shares)
    reporting.method(report, description, request, Method([Part(candidate)], given.seed), fit, given)
    reporting.unsupported(report, reporting.count_unsupported(description), can_leave=False)
    reporting.time(report, watch)
    return Result(description, fit, report)


def _is_ordered(data: Distant, axis: int) -> bool:
    if len(data.shape) == 1 and len(data) > GATHERED:  # its one fibre is all the data
        return False
    rows = joined(data.shares.ask(partial(fibres, axis=axis, shape=data.shape, count=len(data))))
    sample = Observations.from_entries(Entries.unchecked(*rows, data.shape))
    return len(sample) > 0 and is_ordered(sample, axis)
