"""`a @ b` against NumPy, and scaling on long networks."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tnet
from tnet import Fold, topologies

BUILDERS = {
    "tt": lambda shape: topologies.path(shape, 2),
    "tr": lambda shape: topologies.cycle(shape, 2),
    "cp": lambda shape: topologies.star(shape, 2, hub="diagonal"),
    "tucker": lambda shape: topologies.star(shape, 2),
}
MATRICES = [Fold((7, 7)), Fold.ket((7, 7), 3), Fold((7, 7), [(7,), (3, 3)])]
VECTORS = [Fold((7,)), Fold((7,), [(2, 2, 2)]), Fold((7,), [(4, 2)])]


def model(name, fold, seed):
    own = BUILDERS[name if len(fold.modes) > 2 else "tt"](fold.folded_shape).random(seed, complex)
    return own.replace(fold=fold)


@pytest.mark.parametrize(("first", "second"), [("tt", "tt"), ("tr", "cp"), ("cp", "cp"), ("tucker", "tr")])
def test_the_product_is_numpys_under_any_folds(first, second):
    for one, other in itertools.product(MATRICES + VECTORS, repeat=2):
        a, b = model(first, one, 0), model(second, other, 1)
        product = a @ b
        assert_allclose(product if np.isscalar(product) else product.to_dense(), a.to_dense() @ b.to_dense())


def test_trains_stay_trains_on_a_billion_points():
    fold, digits = Fold.ket((2**30, 2**30), 30), Fold((2**30,), [(2,) * 30])
    a = topologies.path(fold.folded_shape, 3).random(0).replace(fold=fold)
    x, y = (topologies.path(digits.folded_shape, 2).random(seed).replace(fold=digits) for seed in (1, 2))
    assert set((a @ x).network.ranks) == {6} and (a @ x + y).shape == (2**30,) and (a @ a).fold == fold
    assert_allclose(y @ (a @ x), (y @ a) @ x)


def test_shapes_that_do_not_fit_are_named():
    with pytest.raises(tnet.TnetError, match=r"\(2, 3\) and \(2, 3\)"):
        (a := topologies.path((2, 3), 1).random()) @ a


@pytest.mark.parametrize("size", [2, 10])
def test_nothing_overflows_or_vanishes_on_a_long_network(size):
    network = topologies.path((size,) * 100, 1)
    a = tnet.Model(network, {node: np.ones(network.core_shape(node), np.float32) for node in network.nodes})
    unit, whole = a / a.norm(), float(size) ** 100
    found = [
        unit.norm(),
        unit.inner(unit),
        a.mean(),
        a.sum() / whole,
        (unit * a.norm()).mean(),
        (unit + unit).round().norm() / 2,
    ]
    found += [
        (unit * unit).sum(),
        a.sum(tuple(range(1, 100))).norm() / whole * size**0.5,
        (unit - 1 / a.norm() / 2).norm() * 2,
    ]
    found += [unit.convert("tr").norm(), unit[0].norm() * size**0.5]
    assert_allclose(np.array(found, float), 1, rtol=1e-4)
    assert unit.dtype == np.float32


def test_the_summed_axes_must_have_the_same_labels():
    a = tnet.decompose(np.eye(2), "tt", 2).replace(labels={"i": None, "j": ["x", "y"]})
    assert list((a @ a.replace(labels={"j": ["x", "y"], "k": None})).labels) == ["i", "k"]
    with pytest.raises(tnet.TnetError, match="equal labels"):
        a @ a.replace(labels={"j": ["y", "x"], "k": None})
