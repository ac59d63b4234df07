"""What every topology and solver promises together."""

import numpy as np
import pytest

import tnet
from tnet import solvers

TOPOLOGIES = ["cp", "tucker", "tt", "tr", "grid", "tree", "clique"]
SOLVERS = {
    "als": (solvers.ALS(40), 2),
    "apg": (solvers.APG(40), 2),
    "pmac": (solvers.PMac(40), 2),
    "nuclear": (solvers.Nuclear(60), None),
    "shrink": (solvers.Shrink(20), None),
    "patches": (solvers.Patches(1), None),
}
pytestmark = [pytest.mark.parametrize("topology", TOPOLOGIES), pytest.mark.parametrize("solver", SOLVERS)]

rng = np.random.default_rng(0)
TRUTH = np.einsum("ar,br,cr,dr,r->abcd", *(rng.random((n, 2)) + 0.2 for n in (6, 5, 4, 5)), [1, 0.3])
MASK = rng.random(TRUTH.shape) < 0.7


def fill(data, mask, topology, solver, **options):
    return tnet.complete(data, mask, topology, *SOLVERS[solver], **options)


def test_fills_from_the_observed_values_alone(topology, solver):
    holes = [np.where(MASK, TRUTH, hole) for hole in (0, 1e9, np.nan)]
    before = holes[1].copy()
    first, *others = (fill(data, MASK, topology, solver) for data in holes)
    for other in others:
        np.testing.assert_array_equal(other.filled, first.filled)
    np.testing.assert_array_equal(holes[1], before)
    np.testing.assert_array_equal(first.filled[MASK], TRUTH[MASK])
    assert np.linalg.norm(first.filled - TRUTH) < 0.3 * np.linalg.norm((TRUTH - TRUTH.mean())[~MASK])
    assert (first.model is not None) == (solver in ("als", "apg"))
    if first.model is not None:
        misses = (first.model.to_dense() - TRUTH)[MASK]
        assert first.report.error == pytest.approx(
            np.linalg.norm(misses) / np.linalg.norm(TRUTH[MASK]), 1e-6, 1e-12
        )


@pytest.mark.parametrize("value", [0.0, 1.0, 1e200])
def test_constant_data_stays_constant(topology, solver, value):
    result = fill(np.full((3, 3, 3), value), MASK[:3, :3, :3, 0], topology, solver)
    np.testing.assert_allclose(result.filled, value, rtol=1e-2, atol=1e-9)


def test_single_precision_stays_single(topology, solver):
    result = fill(TRUTH.astype(np.float32), MASK, topology, solver)
    assert result.filled.dtype == np.float32
    assert result.model is None or result.model.dtype == np.float32
    assert np.linalg.norm(result.filled - TRUTH) < 0.1 * np.linalg.norm(TRUTH)


def test_complex_data_keeps_its_phase_or_is_refused(topology, solver):
    data = TRUTH * np.exp(1j * np.arange(5))
    if solver in ("apg", "patches"):
        with pytest.raises(tnet.TnetError, match="complex"):
            fill(data, MASK, topology, solver)
    else:
        assert np.linalg.norm(fill(data, MASK, topology, solver).filled - data) < 0.15 * np.linalg.norm(data)


@pytest.mark.parametrize("ordered", [(), (0,)])
def test_an_empty_slice_is_filled_and_named(topology, solver, ordered):
    data = np.add.outer(np.arange(10.0, 22.0), np.zeros((4, 3)))
    mask = np.ones(data.shape, bool)
    mask[2] = False
    result = fill(data, mask, topology, solver, ordered=ordered, fold=None)
    np.testing.assert_allclose(result.filled[2], 12 if ordered else data[mask].mean(), atol=1.0)
    assert any("axis 0 at index 2" in warning for warning in result.report.warnings)


def test_two_iterations_do_not_converge(topology, solver):
    brief, rank = SOLVERS[solver]
    noisy = TRUTH + np.random.default_rng(1).random(TRUTH.shape)
    report = tnet.complete(noisy, MASK, topology, type(brief)(iterations=2), rank).report
    assert len(report.history) == 2
    assert not report.converged and "did not converge" in str(report)


@pytest.mark.parametrize("rank", [0, -1, 2.5, [2] * 11])
def test_a_bad_rank_says_what_is_taken(topology, solver, rank):
    with pytest.raises(tnet.TnetError, match="takes"):
        tnet.complete(TRUTH, MASK, topology, solver, rank)
