"""Whether two models fit together, and which core of one belongs to which of the other."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from tnet.core.errors import TnetError
from tnet.core.model.algebra.loose import Digit, Loose
from tnet.core.model.base import BaseModel, M
from tnet.core.model.links import refuse_link

SHOWN_BONDS = 8  # enough to see how two graphs differ, within one line


def check_operands(a: BaseModel, b: Any, operation: str) -> None:
    """Refuse anything but two models whose cores contract to their values."""
    if not isinstance(b, BaseModel):
        raise TnetError(f"{operation} takes another Model, got {type(b).__name__}; decompose it first")
    refuse_link(a.link, operation)
    refuse_link(b.link, operation)


def check_alike(a: BaseModel, b: Any, operation: str) -> None:
    """Refuse two models unless they are tensors over the same axes."""
    check_operands(a, b, operation)
    if a.shape != b.shape:
        raise TnetError(f"{operation} needs equal shapes, got {a.shape} and {b.shape}")
    for axis in range(len(a.shape)):
        check_labels(a, axis, b, axis, operation)


def check_labels(a: BaseModel, axis: int, b: BaseModel, its: int, operation: str) -> None:
    """Refuse to pair an axis of `a` with one of `b` by position if their labels say otherwise."""
    if not (a.labels and b.labels):
        return
    (name, labels), (other, others) = list(a.labels.items())[axis], list(b.labels.items())[its]
    both = labels is not None and others is not None
    if (name != other and other in a.labels) or (both and not _same(labels, others)):
        raise TnetError(
            f"{operation} needs equal labels, and on axis {axis} those of {name!r} and {other!r} differ; "
            "to go by position, drop them with model.replace(labels=None)"
        )


def _same(labels: Any, others: Any) -> bool:
    first, second = np.asarray(labels), np.asarray(others)
    blank = (first != first) & (second != second)  # NaN and NaT
    return bool(((first == second) | blank).all())


def aligned(a: M, b: BaseModel, operation: str) -> tuple[M, list[np.ndarray]]:
    """`a` on a connected graph with the labels of either, and `b`'s cores laid out like its own.

    Graphs match if the same modes are joined in the same way, whatever the nodes are called.
    """
    check_alike(a, b, operation)
    if a.fold.factors != b.fold.factors:
        raise TnetError(
            f"{operation} needs equal folds, got {a.fold} and {b.fold}; use b.convert(a, tolerance) first"
        )
    a = a.replace(labels=a.labels or b.labels)
    if not nx.is_connected(a.network.graph):
        a = Loose(a).assembled(keep_order=True)
    if a.fold == b.fold and a.network.wiring.cores == b.network.wiring.cores:
        return a, b.arrays()
    ours, theirs = Loose(a), Loose(b)
    match = nx.isomorphism.GraphMatcher(ours.incidence(), theirs.incidence(), dict.__eq__)
    if not match.is_isomorphic():
        raise TnetError(
            f"{operation} needs one graph, got {_described(a)} and {_described(b)}; "
            "use b.convert(a, tolerance) first"
        )
    cores = []
    for node, part in ours.parts.items():
        names = [n if isinstance(n, Digit) else match.mapping["bond", n][1] for n in part.names]
        array = theirs.parts[match.mapping["node", node][1]].grouped([[name] for name in names])
        modes = [a.network.shape[mode] for mode in a.network.modes(node)]
        cores.append(array.reshape(*modes, *array.shape[array.ndim - len(a.network.bonds(node)) :]))
    return a, cores


def _described(model: BaseModel) -> str:
    network = model.network

    def name(node: Any) -> str:
        return "+".join(map(str, network.modes(node))) or str(node)

    bonds = [f"{name(u)}–{name(v)}" for u, v, _ in network.edges]
    shown = ", ".join(bonds[:SHOWN_BONDS]) + (", …" if len(bonds) > SHOWN_BONDS else "")
    return f"a {network.name} (modes {network.shape}, {len(bonds)} bonds: {shown})"
