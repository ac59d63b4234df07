"""A start with a link is honoured under a loss that has the link, and refused under the others."""

import re

import numpy as np
import pytest

import tnet
from tnet.solvers import ALS, Bayes

LOSSES = {"log": "poisson", "logit": "bernoulli", "odds": "bernoulli", "identity": "poisson"}
SEEN = np.random.default_rng(0).random((8, 7, 6)) < 0.6


def planted(link):
    model = tnet.topologies.star(SEEN.shape, 2, hub="diagonal").random(0)
    return model.replace(cores={node: np.abs(core) for node, core in model.cores.items()}, link=link)


@pytest.mark.parametrize("link", LOSSES)
def test_one_sweep_from_the_truth_stays_there(link):
    model = planted(link)
    result = tnet.complete(model.to_dense(), SEEN, model.network, ALS(1, start=model), loss=LOSSES[link])
    assert result.model.link == link
    np.testing.assert_allclose(result.model.to_dense(), model.to_dense(), rtol=1e-5)


def test_a_start_grows_to_the_rank_under_its_link():
    model = planted("log")
    result = tnet.complete(model.to_dense(), SEEN, "cp", ALS(start=model), 3, loss="poisson")
    assert result.model.link == "log" and set(result.model.network.ranks) == {3}
    np.testing.assert_allclose(result.filled, model.to_dense(), rtol=0.05)


@pytest.mark.parametrize("solver", [ALS, Bayes])
@pytest.mark.parametrize(
    ("link", "loss"), [("log", "auto"), ("log", "robust"), ("logit", "poisson"), ("odds", "squares")]
)
def test_another_loss_is_refused_with_advice_that_works(solver, link, loss):
    model = planted(link)
    given = model.to_dense(), SEEN, model.network, solver(6, start=model)
    with pytest.raises(tnet.TnetError, match=f"{link} link") as refusal:
        tnet.complete(*given, loss=loss)
    advised = re.search(r"use loss='(\w+)'", str(refusal.value))[1]
    assert tnet.complete(*given, loss=advised).model.link == link
