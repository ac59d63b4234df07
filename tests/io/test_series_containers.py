"""What the containers tell the engine about times, variables and truth values, and how they come back."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tnet
from tnet.io.arrays.chunks import open_chunked
from tnet.io.axes import Axis
from tnet.io.containers import unwrap

nan = np.nan
DAYS = pd.date_range("2024-03-01", periods=4)


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.to_period(),
        DAYS - DAYS[0],
        pd.Index(DAYS.date),
        DAYS.strftime("%Y-%m-%d"),
        xr.date_range("2024-02-29", periods=4, calendar="360_day", use_cftime=True),
    ],
    ids=lambda index: type(index[0]).__name__,
)
def test_any_kind_of_time_is_ordered_and_has_places(index):
    axis = unwrap(pd.Series(1.0, index[[2, 0, 3, 3]])).axes[0]
    assert axis.ordered is True
    assert_array_equal(axis.places() - axis.places()[1], np.array([2, 0, 3, 3]) * 86400)
    assert axis.length("36h") == axis.length(datetime.timedelta(1.5)) == 1.5 * 86400


@pytest.mark.parametrize("zone", ["Europe/Oslo", None])
def test_the_repeated_hour_passes_like_any_other(zone):
    hours = pd.date_range("2023-10-29", periods=12, freq="30min", tz="Europe/Oslo")
    axis = unwrap(pd.Series(1.0, hours if zone else hours.tz_localize(None))).axes[0]
    assert_array_equal(np.diff(axis.places()), 1800)


def test_blank_and_odd_labels():
    assert np.isnan(Axis.along("t", DAYS.insert(1, pd.NaT).tz_localize("UTC")).places()[1])
    odd = Axis.along("x", np.array([1, 2, "?", 4, 4, 9], object))
    assert odd.ordered is True and odd.length("2.5") == 2.5
    assert_array_equal(odd.places(), [1, 2, nan, 4, 4, 9])
    assert Axis.along("x", ["01001", "01002"]).places() is None
    with pytest.raises(tnet.TnetError, match="'4D' is not a length along x; give a number"):
        odd.length("4D")


@pytest.mark.parametrize(
    ("columns", "variables"), [(["a", "b"], True), (None, True), ([0, 1], True), (["2000", "2001"], False)]
)
def test_columns_are_variables_unless_they_are_a_series(columns, variables):
    assert [a.variables for a in unwrap(pd.DataFrame(np.eye(2), columns=columns)).axes] == [False, variables]


def test_booleans_come_back_as_booleans():
    frame = pd.DataFrame({"x": [1.5, nan, 3], "a": pd.array([True, None, None]), "b": [True, None, False]})
    inner = unwrap(frame)
    assert inner.boolean == (False, True, True) and unwrap(frame.a).boolean is True
    back = inner.wrap(np.array([[1.5, 1, 1], [nan, 0.4, 0.6], [3, nan, 0]]))
    assert back.dtypes.equals(frame.dtypes)
    assert (list(back.a), list(back.b)) == ([True, False, pd.NA], [True, True, False])


def climate():
    cube = np.arange(24.0).reshape(4, 3, 2)
    cube[1, 1, 1] = nan
    variables = {
        "pr": (("time", "y", "x"), cube, {"units": "mm"}),
        "tas": (("x", "time", "y"), (cube[::-1] + 100).transpose(2, 0, 1).astype("f4")),
        "height": (("y", "x"), [[1, 2], [nan, 4], [5, 6]]),
        "land": (("y", "x"), np.ones((3, 2), int)),
        "time_bnds": (("time", "ends"), np.ones((4, 2))),
        "crs": 0,
        "memo": ("y", list("abc")),
    }
    return xr.Dataset(variables, {"time": DAYS})


def test_a_dataset_is_stacked_and_restored():
    old = climate()
    inner = unwrap(old)
    assert inner.values.shape == (4, 3, 2, 3) and inner.axes[-1].variables
    assert list(inner.axes[-1].labels) == ["pr", "tas", "height"]
    new = inner.wrap(np.nan_to_num(inner.values, nan=7))
    xr.testing.assert_identical(new, old.fillna(dict.fromkeys(["pr", "tas", "height"], 7)))
    assert new.dtypes == old.dtypes
    xr.testing.assert_identical(inner.wrap(inner.values), old)
    for mask in (old.pr.notnull(), old.pr.notnull().values):
        assert_array_equal(inner.align(mask)[..., 2], old.pr.notnull())
    assert unwrap(old[["pr", "crs"]]).values.shape == (4, 3, 2)
    assert "gaps in other stay" in unwrap(old.assign(other=("z", [1, nan]))).notes[0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize("asked", [None, ["pr", "tas", "height"], "pr,tas,height"])
def test_a_file_of_several_variables(tmp_path, suffix, asked):
    old, path, out = climate(), tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    old.to_netcdf(path) if suffix == "nc" else old.to_zarr(path)
    data = tnet.read(path, asked)
    assert sorted(data.axes[-1].labels) == ["height", "pr", "tas"]
    tnet.io.write(data.with_values(np.nan_to_num(data, nan=7)), out)
    xr.testing.assert_identical(xr.load_dataset(out), old.fillna(dict.fromkeys(["pr", "tas", "height"], 7)))


def test_a_lazy_dataset_is_stacked_in_the_same_way():
    lazy = open_chunked(climate().chunk(2))
    assert_array_equal(lazy.array, unwrap(climate()).values)
    new = lazy.wrap(np.where(np.isnan(lazy.array), 7, lazy.array))
    assert new.pr.chunks
    xr.testing.assert_identical(new, climate().fillna(dict.fromkeys(["pr", "tas", "height"], 7)))


def test_a_declared_fill_value_is_a_gap():
    assert_array_equal(unwrap(xr.DataArray([1, -9999, 3], attrs={"_FillValue": -9999})).values, [1, nan, 3])
    packed = unwrap(xr.DataArray(np.int16([10, -1, 30]), attrs={"missing_value": -1, "scale_factor": 0.1}))
    assert_allclose(packed.values, [1, nan, 3])
    assert_array_equal(packed.wrap(np.nan_to_num(packed.values, nan=2)), [10, 20, 30])


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("date,v\n2024-01-03,30\n2024-01-01,10\n2024-01-02,_\n", "0.75"),
        (
            "t,v\n" + "".join(f"2023-10-29 0{h}:00,{v}\n" for h, v in zip("012234", "12_456", strict=True)),
            "0.75",
        ),
        ("t,v\n2024-01-01,1\n,2\n2024-01-03,_\n2024-01-04,4\n", "0.75"),
        ("t,x,wet\n2024-01-01,1.5,FALSE\n2024-01-02,2.5,_\n2024-01-03,3.5,TRUE\n", "TRUE"),
    ],
)
def test_a_series_in_a_file_comes_back_in_its_order(tmp_path, text, filled):
    (tmp_path / "a.csv").write_text(text.replace("_", ""))
    data = tnet.read(tmp_path / "a.csv")
    assert data.axes[0].ordered and len(data.axes[0].places()) == text.count("\n") - 1
    for values, cell in ((np.nan_to_num(data, nan=0.75), filled), (data, "")):
        tnet.io.write(data.with_values(values), tmp_path / "b.csv")
        assert (tmp_path / "b.csv").read_text() == text.replace("_", cell)


def test_a_variable_without_any_value_stays_empty(tmp_path):
    depth, heat = np.arange(8.0) * 100, np.r_[13, 12, np.nan, 10, 9, 8, 7, 6]
    data = xr.Dataset({"pres": ("n", depth), "temp": ("n", heat), "bbp": ("n", np.full(8, np.nan))})
    data.to_netcdf(tmp_path / "in.nc")
    tnet.io.write(tnet.complete(tnet.read(tmp_path / "in.nc")).filled, tmp_path / "out.nc")
    result = tnet.complete(data)
    assert any("no value is known in bbp" in warning for warning in result.report.warnings)
    for filled in (result.filled, xr.load_dataset(tmp_path / "out.nc")):
        assert filled["bbp"].isnull().all() and filled["temp"].notnull().all()
