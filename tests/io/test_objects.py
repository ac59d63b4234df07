import networkx as nx
import numpy as np
import pandas as pd
import pytest
import tensorly as tl
import xarray as xr
from numpy.testing import assert_allclose

import tnet
from tnet import topologies

TRUTH = np.einsum("i,j,k->ijk", [1.0, 2, 3, 4], [1.0, 3, 2], [2.0, 1, 4, 3, 5])
GAPPY = np.where(np.arange(60).reshape(4, 3, 5) % 7 == 3, np.nan, TRUTH)
METHOD = {"topology": "cp", "solver": "als", "rank": 1, "ordered": ()}


@pytest.fixture(autouse=True)
def quick_quimb(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # or its first import compiles for 20 seconds


def labelled(values):
    labels = {"year": [2000, 2001, 2002, 2003], "site": ["x", "y", "z"]}
    return xr.DataArray(values, labels, ("year", "site", "band"), "t", {"units": "K"})


def test_xarray_keeps_its_labels_and_a_mask_is_matched_by_them():
    mask = labelled(GAPPY).notnull().transpose("band", "site", "year").isel(site=[2, 0, 1])
    filled = tnet.complete(labelled(np.nan_to_num(GAPPY, nan=1e9)), mask, **METHOD).filled
    xr.testing.assert_identical(filled.round(3), labelled(TRUTH))


@pytest.mark.parametrize("shaped", [lambda s: s.sample(frac=1, random_state=0), lambda s: s.unstack()])
def test_pandas_keeps_its_labels_and_its_input(shaped):
    gappy, truth = (shaped(labelled(values).to_series()) for values in (GAPPY, TRUTH))
    before = gappy.copy()
    filled = tnet.complete(gappy, **METHOD).filled
    assert filled.round(3).equals(truth) and gappy.equals(before)


def test_a_text_column_is_named():
    with pytest.raises(tnet.TnetError, match=r"'name' holds .*set_index"):
        tnet.io.write(pd.DataFrame({"name": ["a", "b"], "v": [1.0, None]}), "never.npy")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "make",
    [
        lambda: tl.random.random_cp((3, 4, 5), 2, random_state=0, normalise_factors=True),
        lambda: tl.random.random_cp((3, 4), 2, random_state=0),
        lambda: tl.random.random_tucker((3, 4, 5), [2, 3, 4], random_state=0),
        lambda: tl.random.random_tt((3, 4, 5, 2), [1, 2, 3, 2, 1], random_state=0),
        lambda: tl.random.random_tr((3, 4, 5, 2), [2, 3, 4, 5, 2], random_state=0),
        lambda: tl.random.random_tr((3, 4), [2, 3, 2], random_state=0),
    ],
)
def test_tensorly_there_and_back(make):
    theirs = make()
    model = tnet.io.from_tensorly(theirs)
    back = tnet.io.to_tensorly(model)
    assert type(back) is type(theirs) and back.rank == theirs.rank
    assert_allclose(model.to_dense(), theirs.to_tensor())
    assert_allclose(back.to_tensor(), theirs.to_tensor())


SHAPE = (2, 3, 4, 3)
NETWORKS = [
    topologies.star(SHAPE, 2, hub="diagonal"),
    topologies.star(SHAPE, [2, 3, 2, 1]),
    topologies.path(SHAPE, [2, 3, 2]),
    topologies.cycle(SHAPE, [2, 3, 4, 5]),
    topologies.tree(SHAPE, 2),
    topologies.from_graph(nx.petersen_graph(), (2,) * 10, 2),
]


@pytest.mark.parametrize("network", NETWORKS[:4], ids=repr)
def test_tensorly_contracts_our_models_alike(network):
    model = network.random(0)
    assert_allclose(tnet.io.to_tensorly(model).to_tensor(), model.to_dense())


def test_tensorly_has_no_tree():
    with pytest.raises(tnet.TnetError, match="to_quimb"):
        tnet.io.to_tensorly(NETWORKS[4].random(0))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("network", NETWORKS, ids=repr)
def test_quimb_there_and_back(network):
    model = network.random(0, complex)
    theirs = tnet.io.to_quimb(model)
    dense = theirs.contract(output_inds=[f"k{k}" for k in range(len(network.shape))], optimize="greedy").data
    assert_allclose(dense, model.to_dense())
    assert_allclose(tnet.io.from_quimb(theirs).to_dense(), dense)


@pytest.mark.filterwarnings("ignore")
def test_a_peps_with_an_exponent_and_chosen_outputs():
    import quimb.tensor as qtn

    rng = np.random.default_rng(0)
    peps = qtn.PEPS.from_fill_fn(lambda shape: rng.normal(size=shape), 2, 3, 2)
    peps.exponent = 2.0
    outputs = list(peps.site_inds)[::-1]
    expected = peps.contract(output_inds=outputs, optimize="greedy").data
    assert_allclose(tnet.io.from_quimb(peps, outputs).to_dense(), expected)
