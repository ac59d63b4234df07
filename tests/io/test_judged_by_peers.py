"""Each format's own library writes the file and reads the result: GDAL, netCDF4, Arrow and openpyxl."""

import datetime
import decimal
import itertools
import re
import zipfile

import netCDF4
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

import tnet
from tnet.io import write

RAMP = np.add.outer(np.arange(70), np.arange(90)) + 3
MARKS = [("uint8", 0), ("int16", -9999), ("float32", -3.4028e38), ("float32", -3.4028234663852886e38)]
MARKS += [("float32", np.nan), ("float64", -1.7976931348623157e308), ("float32", -9999.9), ("uint16", None)]
LAYOUTS = [
    {"compress": "lzw", "predictor": 2},
    {"compress": "zstd", "interleave": "band", "count": 2},
    {"compress": "packbits", "bigtiff": "yes", "endianness": "big"},
    {"compress": "lerc"},
    {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True, "compress": "deflate"},
    {"sparse_ok": True, "blockysize": 8},
    {"driver": "COG", "blocksize": 32},
    {"driver": "COG", "blocksize": 32, "sparse_ok": True, "count": 3},
]


def filled(source, target, **options):
    data = tnet.read(source, **options)
    write(tnet.complete(data, solver="plain").filled, target)
    return data


@pytest.mark.parametrize(("kind", "layout"), list(itertools.product(MARKS, LAYOUTS)), ids=str)
def test_our_gaps_are_gdals_mask(kind, layout, tmp_path):
    (dtype, mark), gaps = kind, np.zeros(RAMP.shape, bool)
    gaps[32:64], gaps[5, 7] = True, True
    profile = {"driver": "GTiff", "count": 1, "width": 90, "height": 70, "crs": "EPSG:4326", **layout}
    place = rasterio.Affine(0.1, 0, 5, 0, -0.1, 50)
    with rasterio.open(
        tmp_path / "in.tif", "w", dtype=dtype, nodata=mark, transform=place, **profile
    ) as file:
        file.write(np.array([np.where(gaps, mark or 0, RAMP)] * profile["count"], dtype))
        if mark is None:
            file.write_mask(~gaps)
    data = filled(tmp_path / "in.tif", tmp_path / "out.tif")
    with rasterio.open(tmp_path / "in.tif") as old, rasterio.open(tmp_path / "out.tif") as new:
        assert np.array_equal(np.isnan(np.atleast_3d(data)[..., 0]), old.read_masks(1) == 0)
        assert (
            new.read_masks().all()
            and (new.read(1) == RAMP)[~gaps].all()
            and abs(new.read(1) - RAMP).max() < 25
        )
        assert (new.crs, new.transform, new.overviews(1)) == (old.crs, place, old.overviews(1))
        assert new.tags(ns="IMAGE_STRUCTURE").get("LAYOUT") != "COG"
        assert all(new.read_masks(1, out_shape=(70 // k, 90 // k)).all() for k in new.overviews(1))


@pytest.mark.parametrize(
    "packing", [{}, {"scale_factor": 0.01, "add_offset": 273.15}, {"scale_factor": 10.0}]
)
@pytest.mark.parametrize(
    "attributes",
    [
        {"valid_range": np.float32([-300, 4500])},
        {"valid_range": np.int16([0, 1000])},
        {"valid_min": 0.0},
        {"valid_max": np.float32(4000), "missing_value": np.int16([7, 500])},
        {"_Unsigned": "true"},
    ],
    ids=str,
)
def test_our_gaps_are_netcdf4s_mask(packing, attributes, tmp_path):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as file:
        file.createDimension("x", 10)
        item = file.createVariable("v", "i2", ["x"], fill_value=-32768)
        item[:] = [-400, 7, 200, 500, 600, 900, 1000, 4400, 5000, -32768]
        item.setncatts(packing | attributes)
    data = filled(tmp_path / "in.nc", tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "in.nc") as old, netCDF4.Dataset(tmp_path / "out.nc") as new:
        assert np.allclose(data, old["v"][:].astype(float).filled(np.nan), equal_nan=True)
        assert not np.ma.is_masked(new["v"][:]) and (new["v"][:] == old["v"][:]).all()


DAY = datetime.datetime(2024, 1, 1)
CELLS = [
    *(
        (kind, lambda k: 3 * k % 7)
        for kind in map(pa.type_for_alias, ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"])
    ),
    *((kind, lambda k: k * k / 4) for kind in (pa.float16(), pa.float32(), pa.float64())),
    *((kind, lambda k: decimal.Decimal(k * k) / 4) for kind in (pa.decimal128(7, 2), pa.decimal256(40, 3))),
    *((kind, lambda k: "ab"[k % 2]) for kind in (pa.string(), pa.large_string(), pa.string_view())),
    *((kind, lambda k: b"xy") for kind in (pa.binary(), pa.binary(2))),
    *(
        (pa.timestamp(*unit), lambda k: DAY + datetime.timedelta(k))
        for unit in (["ms"], ["ns", "Europe/Oslo"])
    ),
    (pa.dictionary(pa.int32(), pa.string()), lambda k: "ab"[k % 2]),
    (pa.bool_(), lambda k: k % 3 > 0),
    (pa.null(), lambda k: None),
    (pa.date32(), lambda k: DAY.date() + datetime.timedelta(k)),
    (pa.time64("us"), lambda k: datetime.time(k)),
    (pa.duration("s"), lambda k: datetime.timedelta(k)),
    (pa.list_(pa.int32()), lambda k: [k] * (k % 3)),
    (pa.list_(pa.float32(), 2), lambda k: [k, 1]),
    (pa.struct([("a", pa.int8())]), lambda k: {"a": k}),
    (pa.map_(pa.string(), pa.int8()), lambda k: [("a", k)]),
]


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from(CELLS), st.booleans()), min_size=1, max_size=3), st.booleans())
def test_every_arrow_type_comes_back(tmp_path_factory, columns, as_spark):
    folder = tmp_path_factory.mktemp("arrow")
    arrays = {"x": [None if k == 4 else k**1.5 for k in range(12)], "y": [k**0.5 for k in range(12)]}
    for number, ((kind, cell), has_gap) in enumerate(columns):
        has_gap &= not pa.types.is_fixed_size_list(kind)  # Arrow cannot read those back
        arrays[f"c{'abc'[number]}"] = pa.array(
            [None if has_gap and k == 7 else cell(k) for k in range(12)], kind
        )
    spark = dict.fromkeys(("use_deprecated_int96_timestamps", "store_decimal_as_integer"), as_spark)
    pq.write_table(pa.table(arrays), folder / "in.parquet", **spark)
    filled(folder / "in.parquet", folder / "out.parquet")
    old, new = (pq.ParquetFile(folder / f"{name}.parquet") for name in ("in", "out"))
    assert new.schema.equals(old.schema) and new.schema_arrow == old.schema_arrow
    assert not new.read()["x"].null_count
    for before, after in zip(old.read().to_pylist(), new.read().to_pylist(), strict=True):
        assert all(after[name] == cell for name, cell in before.items() if cell is not None)


def test_a_workbook_keeps_its_precision_and_tells_of_formulas(tmp_path, monkeypatch):
    sheet = openpyxl.Workbook().active
    for row in [
        ("a", "b"),
        (10.1, 3.7),
        (23.4, "=NA()"),
        (None, 9.3),
        (None, 9.9),
        (47.9, 14.6),
        (55.2, 21.2),
    ]:
        sheet.append(row)
    sheet["A1048576"].font = openpyxl.styles.Font(bold=True)
    sheet.parent.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(tmp_path / "in.xlsx", "w") as new:
        for name in old.namelist():
            shown = b'"B3" t="e"><f>NA()</f><v>#N/A</v></c>'
            new.writestr(name, re.sub(rb'"B3">.*?</c>', shown, old.read(name)))
    monkeypatch.setenv("TNET_MEMORY_GB", "0.05")
    assert any("B3" in note for note in filled(tmp_path / "in.xlsx", tmp_path / "out.xlsx").notes)
    fill = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A4"].value
    assert 23 < fill < 48 and fill == round(fill, 1)
