"""Uneven ranks on loops, the search for a graph, and sparse tensors."""

import json
import time

import networkx as nx
import numpy as np
import pytest
from skimage import data as samples

import tnet
from tnet import topologies
from tnet.workflows.comparison.metrics import relative_error

CUBE = samples.astronaut()[:256:8, 100:356:8].astype(float)


def test_a_ring_finds_planted_uneven_ranks():
    network = topologies.cycle((8, 8, 8, 8), [6, 2, 3, 2])
    truth = network.random(0).to_dense()
    data = truth + 0.02 * truth.std() * np.random.default_rng(0).normal(size=truth.shape)
    model = tnet.decompose(data, "tr", tolerance=0.022)
    assert model.n_parameters <= network.n_parameters and relative_error(model.to_dense(), data) <= 0.022


def test_the_free_graph_beats_every_named_one_and_is_saved(tmp_path):
    data = samples.camera()[100:164:2, 200:264:2].reshape(4, 8, 4, 8).astype(np.float32)
    model = tnet.decompose(data, "auto", tolerance=0.15)
    assert relative_error(model.to_dense(), data) <= 0.15 and model.dtype == np.float32
    for name in ("cp", "tucker", "tt", "tr", "ht"):
        assert model.n_parameters <= tnet.decompose(data, name, tolerance=0.15).n_parameters
    model.save(tmp_path / "model.tnet")
    assert np.array_equal(tnet.load(tmp_path / "model.tnet").to_dense(), model.to_dense())


@pytest.mark.parametrize(("share", "tolerance"), [(1, 1e-5), (0.5, None)])
def test_a_shuffled_grid_is_found(share, tolerance):
    network = topologies.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3)), (4,) * 6, 2)
    truth = network.random(1).to_dense().transpose(3, 5, 0, 2, 4, 1)
    found = tnet.search(truth, np.random.default_rng(0).random(truth.shape) < share, tolerance=tolerance)
    assert nx.is_isomorphic(nx.Graph(found.graph), nx.Graph(network.graph)) and set(found.ranks) == {2}


def test_inner_nodes_are_within_reach():
    network = topologies.star((20, 20, 20), 3)
    assert tnet.search(network.random(0).to_dense(), tolerance=1e-6).n_parameters <= network.n_parameters


def test_a_search_out_of_time_still_meets_the_tolerance(monkeypatch):
    clock = iter(range(10**6))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    assert relative_error(tnet.decompose(CUBE, "auto", tolerance=0.1, budget=5).to_dense(), CUBE) <= 0.1
    assert next(clock) < 30


def test_the_page_of_a_search(run, tmp_path):
    np.save(tmp_path / "<b>.npy", CUBE[:12, :12])
    status, printed, _ = run(
        "search", tmp_path / "<b>.npy", "--tolerance", 0.1, "--json", "--report", tmp_path / "page.html"
    )
    page = (tmp_path / "page.html").read_text()
    assert status == 0 and json.loads(printed)["error"] <= 0.1
    assert "Error against parameters" in page and "tucker" in page and "<b>" not in page


@pytest.mark.parametrize("topology", ["cp", "tt", "tr", "tucker"])
def test_a_sparse_fit_is_as_good_as_the_dense_one(topology):
    rng = np.random.default_rng(0)
    dense = np.einsum("ir,jr,kr->ijk", *rng.random((3, 12, 2)) * (rng.random((3, 12, 2)) < 0.5))
    entries = tnet.Entries(np.argwhere(dense), dense[dense != 0], dense.shape)
    for loss in ("squares", "poisson"):
        model = tnet.decompose(entries, topology, 2, unlisted=0, loss=loss)
        assert relative_error(model.to_dense(), dense) < 0.01


def test_sparse_counts_cost_what_is_listed():
    indices = np.random.default_rng(0).integers(20_000, size=(500, 4))
    entries = tnet.Entries(indices, np.full(500, 3), (20_000,) * 4)
    model = tnet.decompose(entries, "cp", 1, unlisted=0, loss="poisson")
    # At rank 1 the likeliest rates are the products of the margins.
    margins = [np.bincount(own)[own] / 500 for own in indices.T]
    assert np.allclose(model.at(indices), 1500 * np.prod(margins, axis=0), rtol=1e-6, atol=0)
    with pytest.raises(tnet.TnetError, match="unlisted=0"):
        tnet.decompose(entries, "cp", 1)


def test_a_narrow_peak_is_found_or_asked_for():
    grid = np.linspace(-2, 2, 33)
    centred = tnet.approximate(lambda i: np.exp(-50 * (grid[i] ** 2).sum(axis=1)), (33,) * 30)
    assert centred[(16,) * 30] == pytest.approx(1) and centred[(17, *[16] * 29)] == pytest.approx(
        np.exp(-50 / 64)
    )
    peak = np.tile([3, 29], 15)

    def aside(indices):
        return np.exp(-50 * ((grid[indices] - grid[peak]) ** 2).sum(axis=1))

    with pytest.raises(tnet.TnetError, match="start="):
        tnet.approximate(aside, (33,) * 30)
    assert tnet.approximate(aside, (33,) * 30, start=peak)[tuple(peak)] == pytest.approx(1)


def test_a_search_by_held_out_error_reaches_cp():
    truth = tnet.topologies.star((6,) * 4, 4, hub="diagonal").random(0).to_dense()
    data = np.where(np.random.default_rng(0).random(truth.shape) < 0.6, truth, np.nan)
    found = tnet.search(data, tolerance=0.01)
    assert found.n_parameters <= 4 * 24
    assert np.allclose(tnet.complete(data, topology=found).filled, truth, atol=1e-3)
