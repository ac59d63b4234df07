"""`loss="auto"`, outliers, and reading a result at some entries."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data as samples

import tnet
from tnet import topologies
from tnet.workflows.comparison.metrics import relative_error

CUBE = topologies.star((18, 18, 18), 2, hub="diagonal").random(0).to_dense()


def spiky():
    rng = np.random.default_rng(0)
    seen, spikes = rng.random(CUBE.shape) < 0.4, rng.random(CUBE.shape) < 0.03
    noise = 0.01 * rng.standard_normal(CUBE.shape) + 20 * spikes * rng.choice([-1, 1], CUBE.shape)
    return CUBE + CUBE.std() * noise, seen, spikes & seen


@pytest.mark.parametrize("named", [{}, {"topology": "cp", "rank": 2}])
def test_spikes_are_marked_and_do_no_harm(named):
    data, seen, spikes = spiky()
    result = tnet.complete(data, seen, **named)
    assert relative_error(result.filled[~seen], CUBE[~seen]) < 0.01
    assert result.outliers[spikes].mean() > 0.95 and result.outliers[~spikes].mean() < 0.002
    assert result.report.outliers == result.outliers.sum() and "outliers" in result.report.codes
    assert_array_equal(result.filled[seen], data[seen])


def test_entries_are_read_and_marked_without_a_dense_array():
    data, seen, spikes = spiky()
    indices = np.argwhere(seen)
    result = tnet.complete(tnet.Entries(indices, data[seen], (18, 18, 18)), topology="cp", rank=2)
    assert_allclose(result.at(np.argwhere(~seen)), CUBE[~seen], atol=0.05)
    assert_array_equal(result.at(indices), data[seen])
    assert result.outliers[spikes[seen]].mean() > 0.95 and "_dense" not in vars(result)


def test_salt_and_pepper_do_not_spread_into_the_gaps():
    photo, rng = samples.camera()[180:260, 200:280].astype(float), np.random.default_rng(0)
    seen, bad = rng.random(photo.shape) < 0.6, rng.random(photo.shape) < 0.05
    clean, salted = (
        tnet.complete(x, seen) for x in (photo, np.where(bad, rng.choice([0, 255], bad.shape), photo))
    )
    assert not clean.outliers.any() and salted.report.loss == "robust"
    assert relative_error(salted.filled[~seen], photo[~seen]) < 1.5 * relative_error(
        clean.filled[~seen], photo[~seen]
    )


@pytest.mark.parametrize("loss", ["poisson", "bernoulli"])
def test_counts_and_answers_get_their_loss_and_their_model_fills_new_samples(loss):
    rng, linear = np.random.default_rng(0), CUBE / CUBE.std()
    means = np.exp(np.clip(0.7 * linear, None, 9)) if loss == "poisson" else 1 / (1 + np.exp(-5 * linear))
    data = rng.poisson(means) if loss == "poisson" else rng.random(means.shape) < means
    seen = rng.random(means.shape) < 0.7
    auto, squares = (tnet.complete(data[:15] * 1.0, seen[:15], "cp", "als", rank) for rank in (None, 2))
    assert auto.report.loss == loss
    # What is named in full is not raced, and the report says what might be better.
    assert not squares.report.tried and f"loss={loss!r}" in squares.report.warnings[0]
    auto_error, squares_error = (
        np.abs(tnet.complete_new(result.model, data[15:] * 1.0, seen[15:]).filled - means[15:])[
            ~seen[15:]
        ].mean()
        for result in (auto, squares)
    )
    assert auto_error < squares_error
