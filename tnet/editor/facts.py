"""What the page shows at each edit: size, formula, cuts and cost, or why there is no network yet."""

from __future__ import annotations

import math
from typing import Any

from tnet.core.errors import LimitError, TnetError
from tnet.core.fold import Fold
from tnet.core.network import Network
from tnet.drawing.highlight import near_side
from tnet.drawing.text import format_count
from tnet.editor.faults import Fault, advice, faults
from tnet.editor.sketch import Sketch
from tnet.editor.sources import LEVELS, Source
from tnet.workflows.comparison.budgets import sweep_cost
from tnet.workflows.explanation.explain import Explanation

# Estimated nanoseconds for one sweep. A fit takes some hundred, so this is already about an hour.
COSTLIEST_SWEEP = 3e10
LONGEST_COUNT = 10**8  # as many digits as a tile on the page holds


def facts(sketch: Sketch, source: Source) -> dict[str, Any]:
    """Plain values for the page. "network" is None while the drawing is not one."""
    fold = source.fold(sketch.fold)
    found, numbers = faults(sketch, len(fold.modes)), None
    if not found:
        network = sketch.network(fold.folded_shape)
        explanation = Explanation(network)
        numbers = _numbers(explanation)
        if sketch.fold != LEVELS:
            found = _too_costly(sketch, explanation, source, fold) or list(
                advice(sketch, network, source.known)
            )
    return {
        "modes": source.modes(fold),
        "network": numbers,
        "faults": [fault._asdict() for fault in found],
        "fittable": source.known is not None and not any(fault.blocking for fault in found),
    }


def check_fittable(sketch: Sketch, source: Source) -> None:
    if source.known is None:
        raise TnetError("there is no data to fit; choose a sample, or start tnet edit with a file")
    for fault in facts(sketch, source)["faults"]:
        if fault["blocking"]:
            raise TnetError(fault["text"])


def _numbers(explanation: Explanation) -> dict[str, Any]:
    network = explanation.network
    wiring = network.wiring
    place = {node: k for k, node in enumerate(network.graph)}
    cores = zip(network.nodes, wiring.cores, strict=True)
    return {
        "parameters": format_count(network.n_parameters, LONGEST_COUNT),
        "compression": explanation.compression.split()[0],
        "flops": format_count(explanation.flops, LONGEST_COUNT),
        "einsum": explanation.einsum,
        "open": explanation.symbols(range(wiring.order)),
        "summed": explanation.symbols(range(wiring.order, len(wiring.sizes))),
        "cores": [{"node": place[node], "axes": explanation.symbols(axes)} for node, axes in cores],
        "cuts": [
            {
                "modes": cut.modes,
                "matrix": f"{format_count(cut.rows)} × {format_count(cut.columns)}",
                "rank": format_count(cut.rank_bound),
                "near": sorted(place[node] for node in near_side(network, cut.modes)),
            }
            for cut in explanation.cuts
        ],
    }


def _too_costly(sketch: Sketch, explanation: Explanation, source: Source, fold: Fold) -> list[Fault]:
    if source.known is None:
        return []
    try:
        cost = sweep_cost(explanation.network, fold, source.known)
    except LimitError as error:
        return [_bottleneck(sketch, explanation, f"Too large: {str(error).partition(';')[0]}.")]
    if cost > COSTLIEST_SWEEP:
        seconds = format_count(round(cost / 1e9))
        return [_bottleneck(sketch, explanation, f"Too slow: one sweep would take about {seconds} s.")]
    return []


def _bottleneck(sketch: Sketch, explanation: Explanation, cause: str) -> Fault:
    """Blame the largest core, unless a partial result outgrows both its equations and the tensor itself."""
    network = explanation.network
    nodes = list(network.graph)
    core = max(network.nodes, key=lambda node: _unknowns(network, node))
    unknowns = _unknowns(network, core)
    step = max(explanation.steps, key=lambda merge: merge.size, default=None)
    if step is not None and step.size > max(unknowns**2, explanation.entries):
        blamed = [nodes.index(node) for node in step.first + step.second]
        place = f"Merging the marked nodes makes {format_count(step.size)} numbers."
    else:
        blamed = [nodes.index(core)]
        place = f"The ranks at node {core} multiply to {format_count(unknowns)}."
    leaving = [k for k, bond in enumerate(sketch.bonds) if sum(end in blamed for end in bond.ends) == 1]
    return Fault(f"{cause} {place} Lower or cut the marked bonds.", blamed, leaving)


def _unknowns(network: Network, node: Any) -> int:
    return math.prod(map(network.rank, network.bonds(node)))
