"""What every topology and solver promises together."""

from dataclasses import fields, replace

import numpy as np
import pytest

import tnet
from tnet.core import registry

# One name for each builder. A solver that ignores the graph is tried on one.
TOPOLOGIES = list({registry.topologies.get(name): name for name in registry.topologies.names()}.values())
SOLVERS = {name: registry.solvers.get(name)() for name in registry.solvers.names()}
# Those that tabulate take tables alone, and keep the same promises in test_density.py.
SOLVERS = {name: solver for name, solver in SOLVERS.items() if not solver.tabulates}
PAIRS = [(t, name) for name, solver in SOLVERS.items() for t in (TOPOLOGIES if solver.uses_graph else ["tt"])]
pytestmark = pytest.mark.parametrize(("topology", "solver"), PAIRS)

rng = np.random.default_rng(0)
TRUTH = np.einsum("ar,br,cr,dr,r->abcd", *(rng.random((n, 2)) + 0.2 for n in (6, 5, 4, 5)), [1, 0.3])
MASK = rng.random(TRUTH.shape) < 0.7


def iterates(solver):
    return "iterations" in (option.name for option in fields(SOLVERS[solver]))


def fill(data, mask, topology, solver, iterations=None, **options):
    own = SOLVERS[solver]
    if iterates(solver):
        own = replace(own, iterations=iterations or (40 if own.rank_of else own.hurried().iterations))
    return tnet.complete(data, mask, topology, own, own.rank_of and 2, **options)


def test_fills_from_the_observed_values_alone(topology, solver):
    holes = [np.where(MASK, TRUTH, hole) for hole in (0, 1e9, np.nan)]
    before = holes[1].copy()
    first, *others = (fill(data, MASK, topology, solver) for data in holes)
    for other in others:
        np.testing.assert_array_equal(other.filled, first.filled)
    np.testing.assert_array_equal(holes[1], before)
    np.testing.assert_array_equal(first.filled[MASK], TRUTH[MASK])
    gain = 0.3 if iterates(solver) else 0.7  # the plain fill has only the mean of each slice
    assert np.linalg.norm(first.filled - TRUTH) < gain * np.linalg.norm((TRUTH - TRUTH.mean())[~MASK])
    assert (first.model is not None) == (SOLVERS[solver].rank_of == "bonds")
    if first.model is not None and "samples" not in first.report.details:  # whose history is the draws'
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
    assert np.linalg.norm(result.filled - TRUTH) < (0.1 if iterates(solver) else 0.2) * np.linalg.norm(TRUTH)


def test_complex_data_keeps_its_phase_or_is_refused(topology, solver):
    data = TRUTH * np.exp(1j * np.arange(5))
    if not SOLVERS[solver].takes_complex:
        with pytest.raises(tnet.TnetError, match="complex"):
            fill(data, MASK, topology, solver)
    else:
        most = 0.15 if iterates(solver) else 0.35
        assert np.linalg.norm(fill(data, MASK, topology, solver).filled - data) < most * np.linalg.norm(data)


@pytest.mark.parametrize("ordered", [(), (0,)])
def test_an_empty_slice_is_filled_and_named(topology, solver, ordered):
    data = np.add.outer(np.arange(10.0, 22.0), np.zeros((4, 3)))
    mask = np.ones(data.shape, bool)
    mask[2] = False
    result = fill(data, mask, topology, solver, ordered=ordered, fold=None)
    np.testing.assert_allclose(result.filled[2], 12 if ordered else data[mask].mean(), atol=1.0)
    assert any("axis 0 at index 2" in warning for warning in result.report.warnings)


def test_two_iterations_do_not_converge(topology, solver):
    if not iterates(solver):
        pytest.skip("it fills directly")
    noisy = TRUTH + np.random.default_rng(1).random(TRUTH.shape)
    report = fill(noisy, MASK, topology, solver, iterations=2).report
    assert len(report.history) == 2
    assert not report.converged and "did not converge" in str(report)


@pytest.mark.parametrize("rank", [0, -1, 2.5, [2] * 11])
def test_a_bad_rank_says_what_is_taken(topology, solver, rank):
    with pytest.raises(tnet.TnetError, match="takes"):
        tnet.complete(TRUTH, MASK, topology, solver, rank)
