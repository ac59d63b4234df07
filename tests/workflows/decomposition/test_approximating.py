import numpy as np
import pytest

import tnet

FUNCTIONS = {
    "hilbert": lambda i: 1 / (1.0 + i.sum(axis=1)),
    "radius": lambda i: np.sqrt(((i - 2.3) ** 2).sum(axis=1)),
    "wave": lambda i: np.exp(0.1j * i[:, 0] * i[:, 2] + 0.3j * i[:, 3]),
    "far ends": lambda i: 1.0 + i[:, 0] * i[:, -1],
    "mostly zero": lambda i: np.maximum(i.sum(axis=1) - 22, 0),
    "step": lambda i: i[:, 0] > i[:, 3],
}
SHAPE = (7, 8, 6, 9, 5)


def error(model, function):
    dense = function(np.indices(model.shape).reshape(len(model.shape), -1).T).reshape(model.shape)
    return np.linalg.norm(model.to_dense() - dense) / np.linalg.norm(dense)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_tolerance_holds_on_every_entry_together(name, tolerance):
    assert error(tnet.approximate(FUNCTIONS[name], SHAPE, "tt", tolerance), FUNCTIONS[name]) <= tolerance


@pytest.mark.parametrize(("topology", "name"), [("cp", "cp"), ("ht", "tree"), ("tucker", "tucker")])
def test_other_graphs(topology, name):
    model = tnet.approximate(FUNCTIONS["far ends"], SHAPE, topology)
    assert model.network.name == name and error(model, FUNCTIONS["far ends"]) <= 1e-6


def test_few_entries_are_asked_for_and_none_twice():
    planted, asked = tnet.topologies.path((10,) * 12, 4).random(), []
    model = tnet.approximate(lambda i: asked.append(i) or planted.at(i), planted.shape, "tt", 1e-8)
    asked = np.vstack(asked)
    assert len(np.unique(asked, axis=0)) == len(asked) < 3 * planted.n_parameters
    assert model.network == planted.network and (model - planted).norm() <= 1e-8 * planted.norm()


@pytest.mark.parametrize(("shape", "fold"), [((5,), None), ((1, 4, 1), None), ((100, 3), (5, 5, 5, 3))])
def test_small_and_padded_shapes(shape, fold):
    table = np.random.default_rng(0).random(shape)
    assert np.allclose(tnet.approximate(lambda i: table[tuple(i.T)], shape, fold=fold).to_dense(), table)
    assert tnet.approximate(lambda i: np.zeros(len(i)), shape, fold=fold).norm() == 0


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda i: np.random.default_rng(len(i)).random(len(i)), "could not be met"),
        (lambda i: 1.0, "one value for each row"),
        (lambda i: np.where(i[:, 0] == 3, np.inf, 1), r"inf at \(3,"),
        (np.ones(SHAPE), "takes a function"),
    ],
)
def test_a_function_that_will_not_do(function, words):
    with pytest.raises(tnet.TnetError, match=words):
        tnet.approximate(function, SHAPE, max_calls=2000)


@pytest.mark.parametrize("centre", [2**19, 300_001, 654_321])
def test_a_bump_is_followed_across_the_digits_of_a_fold(centre):
    def hat(index):
        return np.maximum(0, 1 - abs(index[:, 0] - centre) / 200)

    model = tnet.approximate(hat, (2**20,), fold=(2,) * 20, start=(centre,))
    around = np.arange(centre - 300, centre + 300)[:, None]
    assert np.allclose(model.at(around), hat(around), atol=1e-4)


def test_start_is_one_entry():
    with pytest.raises(tnet.TnetError, match="start is one entry"):
        tnet.approximate(np.sum, (4, 4), start=[[1, 1]])
