"""Observed values that float64 would round come back untouched."""

import numpy as np
import pandas as pd
import pytest

import tnet

IDS = [2**60 + 1 + k for k in range(20)]
KNOWN = np.arange(20) != 7
LEVELS = np.where(np.arange(20) == 3, np.nan, np.arange(20) + 0.5)


def filled(data, observed=None, **options):
    return tnet.complete(data, observed, solver="plain", **options).filled


def assert_ids(found, ids=IDS):
    found = found.tolist()
    assert found[:7] + found[8:] == ids[:7] + ids[8:] and all(type(number) is int for number in found)
    assert found[7] == pytest.approx(ids[7])


@pytest.mark.parametrize("dtype", ["int64", "uint64", "Int64", "UInt64", "object", "category"])
def test_a_column(dtype):
    ids = [2**64 - 20 + k for k in range(20)] if dtype.lower() == "uint64" else IDS
    column = pd.Series(ids, dtype=dtype)
    if "Int" in dtype or dtype == "object":
        column[7] = None
    frame = filled(pd.DataFrame({"ns": column, "level": LEVELS, "count": range(20)}))
    assert_ids(frame["ns"], ids)
    assert list(map(str, frame.dtypes)) == [{"object": "int64"}.get(dtype, dtype), "float64", "int64"]
    assert_ids(filled(column, KNOWN), ids)


def test_a_series_with_two_levels():
    index = pd.MultiIndex.from_product([list("dcba"), range(5)])
    assert_ids(filled(pd.Series(IDS, index), KNOWN))


def test_arrays_and_lists():
    negative = [-number for number in IDS]
    assert_ids(filled(np.array(negative), KNOWN), negative)
    assert_ids(filled(np.array(IDS, ">i8"), KNOWN))
    assert_ids(filled(np.ma.MaskedArray(IDS, ~KNOWN)))
    assert_ids(filled([*IDS[:7], np.nan, *IDS[8:]]))


def test_gaps_that_are_left():
    nowhere, expected = np.zeros(20, bool), [*IDS[:7], None, *IDS[8:]]
    nowhere[0] = True
    assert filled(np.ma.MaskedArray(IDS, ~KNOWN), where=nowhere).tolist() == expected
    assert filled(pd.Series(IDS), KNOWN, where=nowhere).equals(pd.Series(expected, dtype="Int64"))
    array = filled(np.array(IDS), KNOWN, where=nowhere)
    assert array[KNOWN].tolist() == IDS[:7] + IDS[8:] and np.isnan(array[7])


def test_integers_that_floats_hold_still_come_back_as_floats():
    small = np.arange(20) * 2**54
    hidden = np.ma.MaskedArray(np.where(KNOWN, range(20), 2**60 + 1), ~KNOWN)
    for data in (small, hidden, small.tolist()):
        assert filled(data, KNOWN).dtype == np.float64


@pytest.mark.parametrize("dtype", [np.longdouble, np.clongdouble])
def test_extended_precision(dtype):
    thirds = np.arange(1, 21).astype(dtype) / 3
    for data in (thirds, pd.Series(thirds)):
        found = np.asarray(tnet.complete(data, KNOWN, "tt", "als").filled)
        assert (found[KNOWN] == thirds[KNOWN]).all() and np.isfinite(found[7])


def labelled():
    xr = pytest.importorskip("xarray")
    return xr.Dataset({"id": ("t", np.where(KNOWN, IDS, -1), {"_FillValue": -1}), "level": ("t", LEVELS)})


def test_xarray():
    both = labelled()
    assert_ids(filled(both)["id"].values)
    assert_ids(filled(both["id"]).values)
    assert_ids(filled(both["id"].drop_attrs(), KNOWN).values)
    assert filled(both)["level"].dtype == np.float64


def ids_in(path):
    if path.suffix == ".npy":
        return np.load(path)
    if path.suffix == ".nc":
        with pytest.importorskip("xarray").open_dataset(path, mask_and_scale=False) as file:
            return file["id" if "id" in file else "data"].values
    frame = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    return frame["id" if "id" in frame else "data"]


SUFFIXES = [".csv", ".parquet", ".npy", ".nc"]


@pytest.mark.parametrize("target", SUFFIXES)
@pytest.mark.parametrize("source", SUFFIXES)
def test_files(source, target, tmp_path, run):
    pytest.importorskip("pyarrow"), pytest.importorskip("netCDF4")
    source, target, ids = tmp_path / f"in{source}", tmp_path / f"out{target}", np.where(KNOWN, IDS, -1)
    options = ["--missing-value=-1", "--solver", "plain"]
    if source.suffix in (".npy", ".nc"):
        tnet.io.write(ids, source)
    else:
        frame = pd.DataFrame({"t": range(20), "id": ids})
        frame.to_csv(source, index=False) if source.suffix == ".csv" else frame.to_parquet(source)
        options += ["--index", "t", "--value", "id"]
    status, _, error = run("complete", source, "-o", target, *options)
    assert not status, error
    assert_ids(ids_in(target))


@pytest.mark.parametrize("target", [".csv", ".parquet", ".nc"])
def test_beside_fractions(target, tmp_path, run):
    pytest.importorskip("pyarrow"), pytest.importorskip("netCDF4")
    source, target = tmp_path / "in.nc", tmp_path / f"out{target}"
    tnet.io.write(filled(labelled()), source)
    assert not run("complete", source, "-o", target, "--solver", "plain")[0]
    assert_ids(ids_in(target))


def test_a_format_of_one_type_refuses_to_round(tmp_path):
    frame = pd.DataFrame({"id": IDS, "level": LEVELS})
    with pytest.raises(tnet.TnetError, match=r"write \.csv"):
        tnet.io.write(frame, tmp_path / "out.npy")
    tnet.io.write(frame, tmp_path / "out.csv")
    assert_ids(ids_in(tmp_path / "out.csv"))
