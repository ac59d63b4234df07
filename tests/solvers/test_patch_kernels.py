"""The steps of patches against the formulas written out, and when patches and shrink say they converged."""

import numpy as np
import pytest

import tnet
from tnet.core import threads
from tnet.core.contraction import compiled
from tnet.solvers import Patches, Shrink
from tnet.solvers.eigen import eigh
from tnet.solvers.patches import matching, rounds, stacks
from tnet.solvers.patches.geometry import Geometry
from tnet.solvers.patches.prior import Prior

# The shape, the ordered axes, the mask's shape and the observed share.
CASES = {
    "entries": ((30, 27, 3), (0, 1), (30, 27, 3), 0.1),
    "pixels": ((33, 21, 3), (0, 1), (33, 21, 1), 0.9),
    "volume": ((12, 9, 10), (0, 1, 2), (12, 9, 10), 0.5),
    "table": ((50, 7), (), (50, 7), 0.7),
    "series": ((90,), (0,), (90,), 0.6),
}


@pytest.mark.parametrize("kernels", compiled.available())
@pytest.mark.parametrize("case", CASES)
def test_stacks_and_their_means(case, kernels, monkeypatch):
    monkeypatch.setattr(compiled, "in_use", kernels)
    monkeypatch.setattr(matching, "EXPLAINED", 1.1)
    (shape, ordered, mask_shape, share), rng = CASES[case], np.random.default_rng(0)
    array, mask = rng.standard_normal(shape), np.broadcast_to(rng.random(mask_shape) < share, shape)
    geometry = Geometry(array, mask, ordered, None, None)
    x, offsets = geometry.arranged(array), geometry.offsets.ravel()
    references, prior = geometry.references(rng)[:12], Prior(x, geometry, 0.02, 0.05)
    members = matching.Guide(x, geometry).members(references)
    found, expected = np.zeros((len(x) + 1, x.shape[1]), np.float32), np.zeros((len(x) + 1, x.shape[1]))
    stacks.add_estimates(x, geometry, prior, members, found)
    for reference, box, own in zip(references, geometry.boxes(references)[0], members, strict=True):
        corners = box + geometry.box.ravel()
        distances = np.sum((x[:, corners[:, None] + offsets] - x[:, None, reference + offsets]) ** 2, (0, 2))
        nearest = corners[np.argsort(distances)[: len(own)]]
        assert set(own) == set(nearest) and list(own[: geometry.filled]) == list(nearest[: geometry.filled])
        stack = x[:, own[1:, None] + offsets].astype(float)
        mean = stack.mean(axis=1)
        covariance = np.mean([np.cov(layer.T, bias=True) for layer in stack], axis=0)
        variance = np.trace(covariance) / len(offsets)
        covariance += (prior.weight + prior.share * variance) * prior.covariance
        for places in own[: geometry.filled, None] + offsets:
            if not (seen := geometry.mask.take(places)).all():
                noise = (stacks.NOISE_FLOOR + stacks.NOISE * variance) * np.eye(seen.sum())
                dual = np.linalg.solve(covariance[seen][:, seen] + noise, (x[:, places] - mean)[:, seen].T)
                estimate = np.vstack([mean + (covariance[:, seen] @ dual).T, np.ones(len(places))])
                expected[:, places] += estimate * prior.taper / (variance + prior.weight)
    assert expected.any()
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


def waves(side):
    rows, columns = np.indices((side, side))
    return np.sin(rows / 3 + columns / 5) + np.cos(rows / 7 - columns / 2)


def test_threads_change_only_the_rounding(monkeypatch):
    seen, fills = np.random.default_rng(0).random((48, 48)) < 0.4, []
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        fills.append(tnet.complete(waves(48), seen, "tt", Patches(1), ordered=(0, 1)).filled)
    np.testing.assert_allclose(*fills, atol=1e-4)


def test_a_scratch_gets_the_same_stacks_in_any_picture(monkeypatch):
    counts = {}
    monkeypatch.setattr(
        tnet.solvers.patches, "thresholded", lambda *_: pytest.fail("that works on the whole picture")
    )
    for side in (100, 400):
        seen, stacked = np.ones((side, side), bool), []
        seen[40:42, 30:70] = False
        monkeypatch.setattr(rounds, "add_estimates", lambda *given, to=stacked: to.append(len(given[3])))
        tnet.complete(waves(side), seen, "tt", Patches(), ordered=(0, 1))
        counts[side] = sum(stacked)
    assert 0 < counts[400] <= 1.2 * counts[100]


@pytest.mark.parametrize(
    ("solver", "converged"),
    [(Shrink(), True), (Shrink(2), False), (Patches(), True), (Patches(1), False)],
    ids=repr,
)
def test_convergence_follows_the_gaps(solver, converged):
    rng = np.random.default_rng(0)
    seen, noisy = rng.random((48, 48)) < 0.3, waves(48) + 0.1 * rng.standard_normal((48, 48))
    assert tnet.complete(noisy, seen, "tt", solver, ordered=(0, 1)).report.converged == converged


def test_gaps_that_still_move_after_many_iterations_have_not_converged():
    rng = np.random.default_rng(0)
    table = rng.standard_normal((60, 2)) @ rng.standard_normal((2, 60))
    solver = Shrink(12, first=0.01, last=0.2)
    assert not tnet.complete(table, rng.random(table.shape) < 0.3, "tt", solver).report.converged


def test_eigenvectors_in_single_precision():
    root = np.random.default_rng(0).standard_normal((80, 80)).astype(np.float32)
    values, vectors = eigh(root + root.T)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(root + root.T), atol=1e-4)
    np.testing.assert_allclose((vectors * values) @ vectors.T, root + root.T, atol=1e-4)
