"""Wide holes in pictures, rasters and video."""

import numpy as np
import pytest
from skimage import data as samples

import tnet
from tnet.core.contraction import compiled
from tnet.solvers.texture.search import nearest

GRASS = samples.grass()[:160, :200].astype(float)
HOLE = np.hypot(*np.ogrid[-80:80, -100:100]) < 22


def roughness(picture):
    return np.hypot(*np.gradient(picture))[HOLE].mean()


def test_a_draw_has_texture_and_the_mean_names_it():
    mean, drawn = (tnet.complete(GRASS, ~HOLE, estimate=estimate) for estimate in ("mean", "draw"))
    assert roughness(mean.filled) < 0.6 * roughness(GRASS) and "estimate='draw'" in str(mean.report)
    for picture in (drawn.filled, *mean.draws(1)):
        assert 0.8 < roughness(picture) / roughness(GRASS) < 1.2 and (picture == GRASS)[~HOLE].all()
    assert np.array_equal(drawn.filled, tnet.complete(GRASS, ~HOLE, estimate="draw").filled)


def test_an_edge_continues_without_a_seam_beside_scattered_gaps():
    rows, columns = np.indices(HOLE.shape)
    rng = np.random.default_rng(0)
    picture = 100.0 * (2 * rows > columns + 60) + columns / 4 + rng.normal(size=HOLE.shape)
    drawn = tnet.complete(picture, ~HOLE & (rng.random(HOLE.shape) < 0.8), estimate="draw").filled
    assert np.mean(np.abs(drawn - picture)[HOLE] < 15) > 0.9


def test_work_follows_the_holes(monkeypatch):
    sizes, fit = [], tnet.solvers.Texture.fit
    monkeypatch.setattr(
        tnet.solvers.Texture, "fit", lambda self, task: sizes.append(task.data.size) or fit(self, task)
    )
    tnet.complete(np.tile(GRASS, (5, 5)), ~np.pad(HOLE, [(320, 320), (400, 400)]))
    assert 0 < max(sizes) < 2 * GRASS.size


@pytest.mark.parametrize("estimate", ["mean", "draw"])
def test_a_panning_shot_shows_what_the_logo_hides(estimate):
    video = np.stack([samples.astronaut()[40:168, 100 + 4 * t :][:, :128] for t in range(12)]).astype(float)
    seen = np.ones(video.shape, bool)
    seen[:, 50:66, 56:72] = False
    filled = tnet.complete(video, seen, estimate=estimate).filled
    assert np.std((filled - video)[~seen]) < 0.25 * video[~seen].std()


def test_a_matrix_of_low_rank_is_still_filled_exactly():
    factors = np.random.default_rng(0).normal(size=(2, 130, 2)).cumsum(axis=1)
    matrix, seen = factors[0] @ factors[1].T, np.pad(np.zeros((20, 20), bool), 55, constant_values=True)
    assert np.abs(tnet.complete(matrix, seen).filled - matrix).max() < 1e-3 * matrix.std()


@pytest.mark.parametrize("estimate", ["mean", "draw"])
def test_inside_fills_the_voids_and_leaves_the_outside(estimate):
    outside = np.hypot(*np.ogrid[-80:80, -100:100]) > 78
    filled = tnet.complete(GRASS, ~(HOLE | outside), where="inside", estimate=estimate).filled
    assert np.array_equal(np.isnan(filled), outside)


def test_inside_a_series_and_without_order():
    series = [np.nan, 1, 2, np.nan, 4, np.nan]
    assert np.isnan(tnet.complete(series, where="inside").filled).tolist() == [1, 0, 0, 0, 0, 1]
    with pytest.raises(tnet.TnetError, match="ordered"):
        tnet.complete(series, where="inside", ordered=())


@pytest.mark.skipif(compiled.in_use == "numpy", reason="the loops are not compiled")
def test_the_compiled_search_equals_its_twin_and_checks_its_indices():
    rng = np.random.default_rng(0)
    guide, weights = rng.random((2, 500), np.float32)
    fixed = guide, weights, np.array([0, 40, 80]), 11, rng.integers(409, size=30)
    candidates = rng.integers(-20, 410, (30, 6))
    ours, theirs = ([np.zeros(30, int), np.full(30, np.inf, np.float32)] for _ in range(2))
    compiled.run("nearest", *fixed, candidates, *ours)
    nearest(*fixed, candidates, *theirs)
    assert np.array_equal(ours[0], theirs[0]) and np.allclose(ours[1], theirs[1])
    with pytest.raises(IndexError):
        compiled.run("nearest", *fixed, np.full((30, 1), 410), *ours)
