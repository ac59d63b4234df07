"""A network's graph cannot come to disagree with the network."""

import copy
import operator
import pickle

import networkx as nx
import pytest

import tnet

CHANGES = [
    lambda graph: operator.setitem(graph.edges[0, 1, 0], "rank", 9),
    lambda graph: operator.setitem(graph[1][0][0], "bond_number", 9),
    lambda graph: operator.delitem(graph.edges[0, 1, 0], "rank"),
    lambda graph: operator.ior(graph.edges[0, 1, 0], {"rank": 9}),
    lambda graph: nx.set_edge_attributes(graph, 9, "rank"),
    lambda graph: nx.set_node_attributes(graph.subgraph([0]), {0: {"modes": (1,)}}),
    lambda graph: graph.nodes[0].setdefault("diagonal", True),
    lambda graph: graph.nodes[0].pop("modes"),
    lambda graph: graph.nodes[0].clear(),
    lambda graph: graph.graph.update(cuts=[[0]]),
    lambda graph: setattr(graph, "name", "other"),
]


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_place_is_refused(change):
    first = tnet.topologies.cycle((3, 4, 5), 2)
    for network, rank in ((first, 2), (first.with_ranks(3), 3)):
        before = network.graph.copy()
        with pytest.raises(tnet.TnetError, match=r"read-only.*with_ranks"):
            change(network.graph)
        assert nx.utils.graphs_equal(network.graph, before)
        assert network.ranks == (rank,) * 3 == tuple(own for *_, own in network.graph.edges(data="rank"))


@pytest.mark.parametrize(
    "copied",
    [nx.MultiGraph, nx.MultiGraph.copy, copy.deepcopy, lambda graph: pickle.loads(pickle.dumps(graph))],
)
def test_a_copy_can_be_changed(copied):
    network = tnet.topologies.cycle((3, 4, 5), 2)
    graph = copied(network.graph)
    graph.edges[0, 1, 0]["rank"], graph.name = 9, "mine"
    changed = tnet.Network(graph, network.shape)
    assert (changed.ranks, changed.name, network.ranks) == ((9, 2, 2), "mine", (2, 2, 2))


def test_cuts_are_not_shared_with_the_callers_list():
    graph = tnet.topologies.cycle((3, 4, 5), 2).graph.copy()
    graph.graph["cuts"] = cuts = [[0]]
    network = tnet.Network(graph, (3, 4, 5))
    cuts[0].append(1)
    assert network.cuts() == [(0,)]


def test_other_attributes_stay_free(tmp_path):
    graph = tnet.topologies.cycle((3, 4, 5), 2).graph
    nx.set_node_attributes(graph, "red", "colour")
    assert graph.nodes[0].pop("colour") == "red" and dict(graph.nodes(data="colour"))[0] is None
