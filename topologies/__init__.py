"""Builders of networks, named after their graphs. Each takes a shape and a rank."""

from tnet.topologies.clique import clique
from tnet.topologies.cycle import cycle
from tnet.topologies.from_graph import from_graph
from tnet.topologies.grid import grid
from tnet.topologies.path import path
from tnet.topologies.star import star
from tnet.topologies.tree import tree

__all__ = ["clique", "cycle", "from_graph", "grid", "path", "star", "tree"]
