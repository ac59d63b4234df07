import json

import networkx as nx
import numpy as np
import pytest
from skimage import data as samples
from skimage.restoration import inpaint_biharmonic

import tnet
from tnet import topologies
from tnet.core.observations import Observations
from tnet.core.task import Fit, unwatched
from tnet.workflows.comparison.metrics import relative_error
from tnet.workflows.completion import tiles
from tnet.workflows.preparation.describe import describe
from tnet.workflows.search.rewiring import thinnest_bonds
from tnet.workflows.selection.holdout import hold_out

PHOTO = samples.chelsea()[80:163, 130:231].astype(float)


def hide(shape, share, seed=0):
    return np.random.default_rng(seed).random(shape) < share


@pytest.fixture(scope="module")
def photo():
    mask = hide(PHOTO.shape[:2], 0.3)
    return mask, tnet.complete(PHOTO, mask, interval=0.9)


def test_a_photograph_beats_biharmonic_inpainting(photo):
    mask, result = photo
    theirs = inpaint_biharmonic(PHOTO * mask[..., None], ~mask, channel_axis=2)
    assert relative_error(result.filled, PHOTO) < relative_error(theirs, PHOTO)
    assert result.report.expected_error == pytest.approx(
        relative_error(result.filled[~mask], PHOTO[~mask]), 0.3
    )


@pytest.mark.parametrize("pattern", ["lines", "checkerboard", "mosaic"])
def test_regular_gaps_leave_no_stripes(pattern):
    row, column, colour = np.indices(PHOTO.shape)
    mask = {
        "lines": row % 2 == 0,
        "checkerboard": (row + column) % 2 == 0,
        "mosaic": row % 2 + column % 2 == colour,
    }[pattern]
    result = tnet.complete(PHOTO, mask)
    theirs = np.dstack([inpaint_biharmonic((PHOTO * mask)[..., k], ~mask[..., k]) for k in range(3)])
    assert relative_error(result.filled, PHOTO) < 1.02 * relative_error(theirs, PHOTO)
    assert "the gaps repeat" in " ".join(result.report.warnings)


def test_intervals_cover_what_they_promise(photo):
    mask, result = photo
    assert 0.86 < ((result.lower <= PHOTO) & (result.upper >= PHOTO))[~mask].mean() < 0.94
    np.testing.assert_array_equal(result.lower[mask], PHOTO[mask])


def test_the_reported_calls_repeat_the_result(photo):
    mask, result = photo
    parts = json.loads(json.dumps(result.report.to_dict()))["blend"] or [
        {"share": 1, "call": result.report.call}
    ]
    names = {"tnet": tnet, "data": PHOTO, "observed": mask}
    np.testing.assert_allclose(sum(p["share"] * eval(p["call"], names).filled for p in parts), result.filled)


def test_a_spent_budget_still_fills():
    result = tnet.complete(PHOTO, hide(PHOTO.shape, 0.3), budget=0)
    assert len(result.report.tried) == 1 and "budget" in result.report.warnings[0]
    assert relative_error(result.filled, PHOTO) < 0.1


@pytest.mark.parametrize(
    ("name", "network"),
    [
        ("cp", topologies.star((20, 18, 16), 4, hub="diagonal")),
        ("tt", topologies.path((7,) * 5, 3)),
        ("tr", topologies.cycle((7,) * 5, 2)),
        ("grid:2x3", topologies.grid((5,) * 6, 2, rows=2, cols=3)),
    ],
)
def test_planted_tensors_come_out_exact(name, network):
    truth = network.random(5).to_dense()
    result = tnet.complete(truth, hide(truth.shape, 0.2))
    assert relative_error(result.filled, truth) < 1e-6
    assert result.report.topology == name


def test_smooth_and_exactly_low_rank_data_comes_out_exact():
    t = np.linspace(0, 1, 30)[:, None]
    truth = np.einsum("ar,br,cr->abc", *(np.cos(t * [2, 5, 9] + phase) for phase in (0, 1, 2)))
    result = tnet.complete(truth, hide(truth.shape, 0.2))
    assert result.report.ordered == (0, 1, 2)
    assert relative_error(result.filled, truth) < 1e-6


def test_noise_is_not_passed_off_as_a_fill():
    data = np.random.default_rng(1).standard_normal((12, 12, 12))
    assert any("trust no" in text for text in tnet.complete(data, hide(data.shape, 0.5)).report.warnings)


def test_order_is_told_from_the_data():
    shuffled = PHOTO[np.random.default_rng(0).permutation(len(PHOTO))]
    orders = [
        tnet.complete(data, hide(data.shape, 0.5), "cp", tnet.solvers.ALS(1), 1).report.ordered
        for data in (PHOTO, shuffled)
    ]
    assert orders == [(0, 1), (1,)]


def test_held_out_entries_are_shaped_like_the_gaps():
    pixels = np.repeat(hide((83, 101, 1), 0.5), 3, axis=2)
    held = hold_out(Observations.from_dense(PHOTO, pixels)).held.mask
    assert held.any() and (held == held[..., :1]).all() and not (held & ~pixels).any()
    strokes = np.ones(PHOTO.shape, bool)
    strokes[10:14, 5:60] = strokes[30:70, 80:84] = False
    held = hold_out(Observations.from_dense(PHOTO, strokes)).held.mask
    assert (held[1:] & held[:-1]).sum() > 0.5 * held.sum()


def test_gaps_far_from_data_are_marked():
    mask = np.ones(PHOTO.shape[:2], bool)
    mask[20:50, 20:50] = False
    result = tnet.complete(PHOTO, mask, "tt", tnet.solvers.Shrink(10))
    assert result.unsupported[35, 35].all() and not result.unsupported[20, 35].any()
    assert result.report.unsupported == result.unsupported.sum()


def test_tiles_fade_into_each_other():
    data = describe(np.ones((100, 230)), hide((100, 230), 0.5))
    levels = iter(range(100))
    fit = tiles.fill(
        data, (100, 140), lambda part: Fit(dense=np.full(part.data.shape, next(levels))), unwatched
    )
    assert abs(fit.dense[0, 0] - fit.dense[0, -1]) == pytest.approx(1)
    assert np.abs(np.diff(fit.dense)).max() < 0.05


def test_tiles_fill_as_well_as_the_whole():
    mask = hide(PHOTO.shape, 0.4)
    whole, tiled = (tnet.complete(PHOTO, mask, "tt", "patches", tile=tile) for tile in (None, (64, 64, 3)))
    assert tiled.report.details["tiles"] == 4
    assert relative_error(tiled.filled, PHOTO) < 1.1 * relative_error(whole.filled, PHOTO)


def test_a_large_picture_is_tiled_unasked_and_only_where_it_has_gaps(monkeypatch):
    monkeypatch.setattr(tiles, "ENTRIES", 5000)
    monkeypatch.setattr(tiles, "SHORTEST", 64)
    truth = samples.camera()[100:300, 150:400].astype(float)
    truth[5:8, 3:25] = np.nan
    result = tnet.complete(truth)
    assert result.report.details["tiles"] == 1 and f"tile={result.report.tile}" in result.report.call
    assert relative_error(result.filled, samples.camera()[100:300, 150:400]) < 0.01


@pytest.mark.parametrize("topology", ["cp", "tucker", "tr"])
@pytest.mark.parametrize("dtype", [float, complex])
def test_new_samples_are_filled_with_the_other_cores_frozen(topology, dtype):
    truth = topologies.star((9, 30, 8), 2, hub="diagonal").random(0, dtype).to_dense()
    model = tnet.decompose(truth[:, :25], topology, 2)
    result = tnet.complete_new(model, truth[:, 25:], hide((9, 5, 8), 0.3), axis=1)
    assert relative_error(result.filled, truth[:, 25:]) < 1e-4
    np.testing.assert_array_equal(result.model.cores[0], model.cores[0])
    with pytest.raises(tnet.TnetError, match=r"\(any, 25, 8\)"):
        tnet.complete_new(model, truth[:, 25:])


def kite():
    graph = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 0), (2, 4), (4, 5)])
    return topologies.from_graph(graph, (5,) * 6, 2)


def test_a_graph_is_read_off_its_tensor():
    ranks = thinnest_bonds(kite().random(0).to_dense(), 1e-6)
    assert {pair: rank for pair, rank in ranks.items() if rank > 1} == {edge[:2]: 2 for edge in kite().edges}


def test_the_search_finds_a_shuffled_loop_for_reuse(run, tmp_path):
    truth = kite().random(1).to_dense().transpose(3, 5, 0, 2, 4, 1)
    data = np.where(hide(truth.shape, 0.25), truth, np.nan)
    np.save(tmp_path / "data.npy", data)
    status, printed, _ = run("search", tmp_path / "data.npy", "-o", tmp_path / "found.toml", "--json")
    assert status == 0 and json.loads(printed)["n_parameters"] <= 1.5 * kite().n_parameters
    assert relative_error(tnet.complete(data, topology=tmp_path / "found.toml").filled, truth) < 1e-6


def test_the_demo_prints_scores_and_writes_a_picture(run, tmp_path):
    status, printed, _ = run("demo", "-o", tmp_path / "demo.png")
    assert status == 0 and float(printed.split("PSNR ")[1].split()[0]) > 25
    assert tnet.read(tmp_path / "demo.png").shape[1] > 768


def test_a_small_network_that_patches_match_does_not_end_the_race():
    """Here CP of rank 16 seems to leave only noise, at an error of 0.030."""
    kinetic = pytest.importorskip("tensorly.datasets").load_kinetic()
    truth = np.where(kinetic.missing_values_position, np.nan, kinetic.tensor)[:24]
    seen = np.random.default_rng(0).random(truth.shape) < 0.1
    filled = tnet.complete(np.where(seen, truth, np.nan)).filled
    assert relative_error(filled[~seen], truth[~seen]) < 0.0285
