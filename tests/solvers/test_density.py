"""The probability tensor, against brute force and planted tables."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import tnet
from tnet.solvers import Density

TOPOLOGIES = ["cp", "tucker", "tt", "tr", "tg", "ht", "fctn"]
rng = np.random.default_rng(0)
CAUSE = rng.integers(3, size=400)
TRUTH = np.where(rng.random((400, 4)) < 0.9, CAUSE[:, None], rng.integers(3, size=(400, 4))) * 10.0
SEEN = rng.random(TRUTH.shape) < 0.75


def paired():
    graph = nx.Graph([("a", "b")])
    nx.set_node_attributes(graph, {"a": [2, 0], "b": [1, 3]}, "modes")
    return graph


@pytest.mark.parametrize("topology", [*TOPOLOGIES, paired()], ids=str)
def test_fills_are_the_conditional_means_of_the_model(topology):
    result = tnet.complete(TRUTH, SEEN, topology, "density", 3)
    tensor = result.model.to_dense()
    assert tensor.min() > 0 and tensor.sum() == pytest.approx(1)
    for row, column in np.argwhere(~SEEN)[:60]:
        part = tensor[
            tuple(
                slice(int(v // 10), int(v // 10) + 1) if s else slice(None)
                for v, s in zip(TRUTH[row], SEEN[row], strict=True)
            )
        ]
        chances = part.sum(tuple(k for k in range(4) if k != column))
        assert result.filled[row, column] == pytest.approx(chances @ [0, 10, 20] / chances.sum(), abs=1e-3)
    assert np.std((result.filled - TRUTH)[~SEEN]) < 0.8 * TRUTH.std()


@pytest.mark.parametrize("topology", ["auto", "tr"])
def test_hidden_values_are_never_read(topology):
    first, second = (
        tnet.complete(np.where(SEEN, TRUTH, hole), SEEN, topology, "density") for hole in (0, 1e9)
    )
    np.testing.assert_array_equal(first.filled, second.filled)
    np.testing.assert_array_equal(first.filled[SEEN], TRUTH[SEEN])


@pytest.mark.parametrize("value", [0.0, 1e200, np.float32(3)])
def test_constant_tables_stay_so_and_keep_their_precision(value):
    filled = tnet.complete(np.full(SEEN.shape, value), SEEN, "tt", Density(), 2).filled
    assert filled.dtype == np.asarray(value).dtype and np.allclose(filled, value)


def test_the_pooled_model_is_labelled_and_saved(tmp_path):
    table = pd.DataFrame({"word": np.array(["a", "b", "c"])[CAUSE], "size": CAUSE + rng.random(400)})
    tnet.complete(table, solver="density").model.save(tmp_path / "m.tnet")
    model = tnet.load(tmp_path / "m.tnet")
    assert list(model.labels["word"]) == ["a", "b", "c"] and model.sum() == pytest.approx(1)
    sizes = model[2].to_dense()
    assert sizes @ model.labels["size"] / sizes.sum() == pytest.approx(2.5, abs=0.15)


def test_many_columns_do_not_underflow():
    wide = (CAUSE[:, None] + 0.3 * rng.standard_normal((400, 90))).astype(np.float32)
    seen = rng.random(wide.shape) < 0.9
    assert np.std((tnet.complete(wide, seen, "cp", Density(), 8).filled - wide)[~seen]) < 0.35


def test_the_default_finds_what_no_covariance_can():
    x = rng.uniform(-1, 1, 500)
    table = np.column_stack([x, x**2 + 0.02 * rng.standard_normal(500)])
    gappy = np.where([False, True] & (rng.random((500, 1)) < 0.2), np.nan, table)
    result = tnet.complete(gappy)
    assert result.report.solver == "density" and result.model is None
    assert np.abs(result.filled - table)[np.isnan(gappy)].mean() < 0.06


def test_medians_ignore_a_long_tail():
    values = np.exp(CAUSE[:, None] / 2 + 1.5 * rng.standard_normal((400, 2)))
    gappy = np.where(SEEN[:, :2], values, np.nan)
    mean, median = (
        np.abs(tnet.complete(gappy, estimate=e).filled - values).mean() for e in ("mean", "median")
    )
    assert median < 0.92 * mean


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (np.ones((3, 3, 3)), {}, "rows and columns"),
        (TRUTH, {"fold": "ket"}, "no fold"),
        (TRUTH * 1j, {}, "complex"),
    ],
)
def test_what_is_no_table_is_refused(data, options, words):
    with pytest.raises(tnet.TnetError, match=words):
        tnet.complete(data, solver="density", **options)


def test_topologies_are_compared_on_a_table_with_words():
    table = pd.DataFrame(np.array(["a", "b", "c"])[TRUTH.astype(int) // 10]).mask(~SEEN)
    comparison = tnet.compare(table, topologies=["cp", "tt"], ranks=[1, 3], seeds=1, n_jobs=1)
    assert comparison.best.solver == "density" and comparison.best.rank == 3 and comparison.best.error < 0.8


def test_the_editor_fits_the_levels_of_a_table(tmp_path):
    from tnet.editor import fitting
    from tnet.editor.sources import Source

    pd.DataFrame(TRUTH, columns=list("abcd")).assign(word=np.array(["x", "y", "z"])[CAUSE]).to_csv(
        tmp_path / "t.csv", index=False
    )
    data = tnet.read(tmp_path / "t.csv")
    source = Source("t", data.shape, data)
    assert source.first_sketch().fold == "levels"
    outcome = fitting.fit(source, source.named("tr", "levels", 3), "density", lambda *_: None)
    assert outcome.model.shape == (3,) * 5 and outcome.error < 0.8
