"""`Model.convert`, which takes a topology in every form that `complete` does."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from tnet.core.errors import TnetError
from tnet.core.fold import Fold
from tnet.core.limits import check_dense
from tnet.core.model import Model
from tnet.core.model.algebra.axes import refolded
from tnet.core.model.compression.rounding import converted
from tnet.core.model.links import refuse_link
from tnet.core.network import Network
from tnet.core.observations import Observations
from tnet.workflows.selection.graphs import Topology, resolve_topology

SVD_COPIES = 6  # the folded tensor, its unfolding, their factors and a residual, in double precision


def convert(model: Model, topology: Any, tolerance: float | None, rank: Any) -> Model:
    """The model on another graph."""
    refuse_link(model.link, "convert")
    family = resolve_topology(topology)
    fold = _fold(model, family)
    network = network_of(family, fold)
    if tolerance is None and rank is None and family.has_ranks:
        rank = network.ranks
    return converted(refolded(model, fold), network, tolerance, rank)


def network_of(family: Topology, fold: Fold) -> Network:
    """The family's graph on the fold's modes, at its own ranks or else at 1."""
    if family.order not in (None, len(fold.modes)):
        raise TnetError(
            f"the topology {family.label} has {family.order} modes, and the tensor has the "
            f"{len(fold.modes)} modes {fold.folded_shape}; fold it or choose another topology"
        )
    return family.build(fold.folded_shape, None if family.has_ranks else 1)


def _fold(model: Model, family: Topology) -> Fold:
    """The topology's own fold; else the model's, unless only the user's axes suit the topology."""
    if family.fold is not None:
        if family.fold.shape != model.shape:
            raise TnetError(f"convert needs equal shapes, got {model.shape} and {family.fold.shape}")
        return family.fold
    if family.shape is not None:
        unfolded = family.shape == model.shape != model.network.shape
    else:
        unfolded = family.order == len(model.shape) != len(model.network.shape)
    return Fold(model.shape) if unfolded else model.fold


def whole_model(known: Observations, fold: Fold, labels: Any) -> Model:
    """The tensor as a model with one core. Padding repeats the edge, which adds little to the ranks."""
    check_dense(fold.padded_shape, np.result_type(known.dtype, float), "give a rank instead", SVD_COPIES)
    graph = nx.Graph()
    graph.add_node(0, modes=range(len(fold.modes)))
    return Model(Network(graph, fold.folded_shape), {0: fold.apply(known.dense(), pad="edge")}, fold, labels)
