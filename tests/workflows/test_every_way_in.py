"""One contract: every way in gives the same answer under changes that mean nothing."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tnet

DAYS = np.r_[0:60, 400:460]
RNG = np.random.default_rng(0)
WAVES = np.column_stack([DAYS / 100, np.sin(DAYS / 6)])
TRUTH = pd.DataFrame(
    WAVES @ np.array([np.cos(np.arange(10.0)), np.sin(np.arange(10.0))])
    + 0.01 * RNG.standard_normal((120, 10)),
    pd.DatetimeIndex(pd.Timestamp("2020") + pd.to_timedelta(DAYS, "D"), name="day"),
    pd.Index(list("abcdefghij"), name="sensor"),
)
HIDDEN = pd.DataFrame(RNG.integers(12, size=(120, 1)) == np.arange(10), TRUTH.index, TRUTH.columns)
HIDDEN.iloc[[0, 60, -1]] = False
HIDDEN.iloc[59, 0] = True  # beside the break, where positions would mislead
CODED = ~HIDDEN & (RNG.integers(15, size=(120, 1)) == np.arange(10))
CODED.iloc[[0, 58, 60, -1]] = False


def shuffled_rows(table):
    return table.sample(frac=1, random_state=1)


def reordered_columns(table):
    return table[list("dbjfahegci")]


CHANGES = {
    "none": (lambda table: table, 1.0, 0.0),
    "shuffled rows": (shuffled_rows, 1.0, 0.0),
    "reordered columns": (reordered_columns, 1.0, 0.0),
    "another unit": (lambda table: table, 1e4, 0.0),
    "another zero": (lambda table: table, 1.0, 273.15),
    "sentinels": (lambda table: table.mask(CODED, -9999.0), 1.0, 0.0),
    "a far value that repeats": (lambda table: table.mask(CODED & (table.columns == "a"), 437.0), 1.0, 0.0),
}


def chunked(table, **settings):
    pytest.importorskip("dask.array")
    return tnet.complete(xr.DataArray(table).chunk(day=50), **settings).filled.compute().to_pandas()


def from_new_samples(table, clean):
    return tnet.complete_new(tnet.decompose(clean, "tt", 3), table).filled


def imputed(table, _):
    pytest.importorskip("sklearn")
    return tnet.Imputer(rank=3).set_output(transform="pandas").fit_transform(table)


# Each fills the changed table; some also get the complete table in the same unit, to learn from.
FILLS = {
    "whole": lambda table, _: tnet.complete(table).filled,
    "tiles": lambda table, _: tnet.complete(table, tile=(80, 10)).filled,
    "interpolated tiles": lambda table, _: tnet.complete(table, solver="plain", tile=(80, 10)).filled,
    "dask": lambda table, _: chunked(table),
    "dask tiles": lambda table, _: chunked(table, tile=(80, 10)),
    "interpolated dask tiles": lambda table, _: chunked(table, solver="plain", tile=(80, 10)),
    "complete_new": from_new_samples,
    "Imputer": imputed,
}
# Each gives a relative error on held-out values.
SCORES = {
    "validate": lambda table: tnet.complete(table, validate=True).report.expected_error,
    "compare": lambda table: tnet.compare(table, None, "tt", ranks=3, seeds=1, n_jobs=1).best.error,
    "search": lambda table: tnet.search(table).graph.graph["error"],
}


def changed(name):
    change, unit, zero = CHANGES[name]
    return change(TRUTH.mask(HIDDEN) * unit + zero), unit, zero


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*seems to mean that there is no data")
        yield


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("way", FILLS)
def test_the_fills_are_right_and_the_rest_is_untouched(way, change):
    table, unit, zero = changed(change)
    filled = FILLS[way](table, TRUTH * unit + zero)
    assert filled.index.equals(table.index) and filled.columns.equals(table.columns)
    pd.testing.assert_frame_equal(filled.where(table.notna()), table, check_freq=False, check_names=False)
    misses = ((filled - zero) / unit).reindex_like(TRUTH) - TRUTH
    assert np.abs(misses.to_numpy()[HIDDEN]).max() < 0.3


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("way", SCORES)
def test_the_held_out_error_is_the_noise(way, change):
    table, unit, zero = changed(change)
    size = np.sqrt(np.mean((TRUTH.to_numpy() * unit + zero) ** 2)) / unit
    assert 0.005 < SCORES[way](table) * size < 0.1


@pytest.mark.parametrize("call", [tnet.search, lambda table: tnet.decompose(table.fillna(0), "tt", 3)])
def test_calls_without_a_report_warn_of_sentinels(call):
    with pytest.warns(UserWarning, match="-9999"):
        call(changed("sentinels")[0])


def test_the_comparison_names_sentinels_and_its_mask_repeats_a_fit():
    table = shuffled_rows(changed("sentinels")[0])
    comparison = tnet.compare(table, None, "tt", ranks=3, keep=0.8, seeds=1, n_jobs=1)
    assert "-9999" in str(comparison)
    seen = comparison.observed(0)
    assert seen.any() and not (seen & ~(table > -9999).to_numpy()).any()


def test_a_guessed_sentinel_can_be_overruled():
    table = changed("a far value that repeats")[0]
    guessed, told = (
        tnet.complete(table, solver="plain", loss="squares", sentinels=k) for k in ("auto", None)
    )
    assert (
        "sentinels=None" in guessed.report.warnings[0]
        and guessed.outliers.sum() == (table == 437).to_numpy().sum()
    )
    assert not told.outliers.any() and "sentinels=None" in told.report.call


def test_a_negative_code_in_a_third_of_a_positive_column_is_named():
    values = 1000 + 400 * np.sin(np.arange(300) / 9)
    rng = np.random.default_rng(0)
    hidden = rng.random(300) < 0.1
    result = tnet.complete(np.where(hidden, np.nan, np.where(rng.random(300) < 1 / 3, -200, values)))
    assert "-200" in result.report.warnings[0] and np.abs(result.filled - values)[hidden].max() < 60


@pytest.mark.parametrize(
    "values",
    [
        np.maximum(0, np.random.default_rng(0).normal(size=300)),
        np.random.default_rng(0).normal(5, 2, 300).round(),
        np.where(np.arange(300) % 7, np.random.default_rng(0).normal(5000, 100, 300), 0),
        np.where(np.arange(300) % 30, np.random.default_rng(0).integers(0, 40, 300), 255),
    ],
    ids=["rain", "whole degrees", "closed on Sundays", "stars"],
)
def test_true_values_that_repeat_are_kept(values):
    assert not tnet.complete(np.append(values, np.nan), solver="plain", loss="squares").outliers.any()


def test_clipping_to_a_guessed_bound_is_reported():
    steps = np.arange(200)
    cold = 8 + 3 * np.random.default_rng(0).random(200) - 14 * np.exp(-(((steps - 100) / 6) ** 2))
    table = pd.DataFrame({"a": cold, "b": np.where(cold < 1, np.nan, cold + 0.1 * np.sin(steps))})
    clipped, free = (tnet.complete(table, bounds=bounds) for bounds in ("auto", None))
    assert clipped.filled["b"].min() > 0 and free.filled["b"].min() < -2
    assert "bounds=None" in clipped.report.warnings[clipped.report.codes.index("clipped")]
    assert "clipped" not in free.report.codes + tnet.complete(table + 273.15).report.codes


def test_new_samples_are_matched_by_the_names_of_their_axes():
    cube = xr.DataArray(tnet.topologies.star((12, 4, 4), 1).random(0).to_dense(), dims=("n", "x", "y"))
    model, new = tnet.decompose(cube[:9], "cp", 1), cube[9:].transpose("y", "n", "x")
    xr.testing.assert_allclose(tnet.complete_new(model, new.where(new != new.max()), axis="n").filled, new)


def test_new_samples_with_a_strange_column_are_refused():
    with pytest.raises(tnet.TnetError, match="no sensor 'f'"):
        tnet.complete_new(tnet.decompose(TRUTH, "tt", 3), TRUTH.rename(columns={"f": "z"}))


def test_the_advice_on_intervals_of_a_huge_list_works():
    indices = np.unique(np.random.default_rng(0).integers(0, 5000, (20_000, 3)), axis=0)
    entries, named = tnet.Entries(indices, np.ones(len(indices)), (5000,) * 3), ("cp", tnet.solvers.ALS(3), 1)
    with pytest.raises(tnet.TnetError, match="validate=True"):
        tnet.complete(entries, None, *named, interval=0.9)
    assert tnet.complete(entries, None, *named, validate=True).report.expected_error is not None


def test_the_advice_on_a_loss_works():
    counts = np.outer([1.0, 2, 3, 4], [2, 4, 6])
    with pytest.raises(tnet.TnetError, match=r"Standardised.*cannot fit.*solver='als'"):
        tnet.complete(
            counts, counts != 8, "tt", tnet.solvers.Standardised(tnet.solvers.ALS()), 1, loss="poisson"
        )
    assert tnet.complete(counts, counts != 8, "tt", "als", 1, loss="poisson").filled[1, 1] == pytest.approx(
        8, 0.05
    )
