"""Draws have the data's spread and relations, and change nothing that is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import tnet
from tnet import topologies


def records(rows=400, seed=0):
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, rows))
    team = np.where(rng.random(rows) < 1 / (1 + np.exp(-2 * x)), "red", "blue")
    truth = pd.DataFrame({"x": x, "y": x + noise, "team": pd.Categorical(team), "age": np.exp(x / 2 + 3)})
    return truth, truth.mask((rng.random(truth.shape) < 0.3) & (np.arange(4) > 0))


@pytest.mark.parametrize("solver", ["auto", "gaussian", "density", "plain"])
def test_draws_of_records_keep_what_is_known_and_repeat_by_seed(solver):
    truth, gappy = records()
    result = pickle.loads(pickle.dumps(tnet.complete(gappy[["x", "y"]].to_numpy(), solver=solver)._draw))
    assert np.isfinite(result(np.random.default_rng(0))).all()
    result = tnet.complete(gappy, solver=solver)
    first, second = result.draws(2, seed=5)
    assert first.equals(result.draws(1, seed=5)[0]) and not first.equals(second)
    assert first.mask(gappy.isna()).equals(gappy) and not first.isna().any(axis=None)
    assert first.age.min() > 0 and first.team.dtype == truth.team.dtype
    assert 0.75 < first.y[gappy.y.isna()].std() / truth.y.std() < 1.3
    assert 0.35 < (first.team[gappy.team.isna()] == "red").mean() < 0.65
    if solver != "plain":
        assert abs(np.corrcoef(first.x, first.y)[0, 1] - np.corrcoef(truth.x, truth.y)[0, 1]) < 0.08


@pytest.mark.parametrize("solver", ["gaussian", "density"])
def test_gaps_in_one_row_are_drawn_together(solver):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 1)) * [1, 1, 0] + rng.normal(size=(500, 3)) * [0.1, 0.1, 1]
    table[:100, :2] = np.nan
    drawn = tnet.complete(table, solver=solver, estimate="draw", ordered=()).filled
    assert np.corrcoef(drawn[:100, :2].T)[0, 1] > 0.85


def test_the_draws_differ_by_the_doubt_about_the_parameters_too():
    """With a flat prior the variance of a completed mean is s² (1/observed − 1/rows)."""
    table = np.random.default_rng(0).normal(size=(200, 2))
    table[50:, 1] = np.nan
    means = [drawn[:, 1].mean() for drawn in tnet.complete(table, ordered=()).draws(150)]
    assert 0.7 < np.var(means) / (np.nanvar(table[:, 1]) * (1 / 50 - 1 / 200)) < 1.4


@pytest.mark.parametrize("solver", ["gaussian", "plain"])
def test_a_draw_of_a_series_wanders_as_the_series_does(solver):
    truth = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=4000))
    hidden = np.repeat(np.random.default_rng(1).random(200) < 0.2, 20)
    drawn = tnet.complete(truth, ~hidden, solver=solver, estimate="draw").filled
    assert 0.7 < np.diff(drawn)[hidden[1:] & hidden[:-1]].std() / np.diff(truth).std() < 1.5


@pytest.mark.parametrize("solver", ["bayes", "als"])
@pytest.mark.parametrize("listed", [False, True])
def test_the_truth_is_one_more_draw_of_a_noisy_tensor(solver, listed):
    rng = np.random.default_rng(0)
    truth = topologies.star((14, 12, 10), 2, hub="diagonal").random(0).to_dense()
    truth = truth / truth.std() + 0.2 * rng.normal(size=truth.shape)
    seen = rng.random(truth.shape) < 0.6
    data = (
        tnet.Entries(np.argwhere(seen), truth[seen], truth.shape) if listed else np.where(seen, truth, np.nan)
    )
    draws = np.array(tnet.complete(data, None, "cp", solver, 2).draws(19))
    assert stats.kstest((draws < truth).sum(axis=0)[~seen] / 19, "uniform").statistic < 0.1


def test_counts_are_drawn_as_counts():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.outer(*rng.uniform(1, 3, (2, 40)))).astype(float)
    seen = rng.random(counts.shape) < 0.7
    drawn = tnet.complete(counts, seen, "tt", "als", 1, loss="poisson", estimate="draw").filled[~seen]
    assert (drawn == drawn.round()).all() and 0.85 < drawn.std() / counts.std() < 1.15


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(tnet.TnetError, match="leave out estimate"):
        tnet.complete([1, np.nan, 3], estimate="draw", interval=0.9)
    with pytest.raises(tnet.TnetError, match="n must"):
        tnet.complete([1, np.nan, 3]).draws(0)
    assert tnet.complete([1.0, 2]).draws(1)[0].tolist() == [1, 2]


def test_the_command_writes_numbered_draws(tmp_path):
    from click.testing import CliRunner

    from tnet.cli.complete import command

    records(60)[1].to_csv(tmp_path / "in.csv", index=False)
    arguments = [str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--draws", "2"]
    assert CliRunner().invoke(command, arguments).exit_code == 0
    first, second = (pd.read_csv(tmp_path / f"out-{k}.csv") for k in (1, 2))
    assert first.x.equals(second.x) and not first.y.equals(second.y) and first.notna().all(axis=None)
