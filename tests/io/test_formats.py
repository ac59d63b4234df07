"""Each format's round trip and what it keeps, on files made here with the format's own library."""

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import tnet
from tnet import TnetError
from tnet.io import read_mask, write

rng = np.random.default_rng(0)
CUBE = np.where(rng.random((4, 5, 6)) < 0.2, np.nan, rng.normal(size=(4, 5, 6)))
PIXELS = rng.integers(1, 255, (6, 8, 3), np.uint8)
ARRAYS = ["npy", "npz", "mat", "h5", "nc", "zarr", "nii", "nii.gz", "hdr", "tif", "tns", "tns.gz"]


def refilled(path, value, **options):
    data, out = tnet.read(path, **options), path.with_name(f"out-{path.name}")
    write(data.with_values(np.nan_to_num(data, nan=value)), out)
    return out


@pytest.mark.parametrize("suffix", [*ARRAYS, "csv", "tsv", "xlsx", "parquet"])
def test_a_cube_makes_the_round_trip(tmp_path, suffix):
    write(CUBE, tmp_path / f"a.{suffix}")
    rtol = 1e-15 * (suffix == "xlsx")  # openpyxl writes 16 digits
    assert_allclose(tnet.read(tmp_path / f"a.{suffix}"), CUBE, rtol)
    assert_allclose(tnet.read(refilled(tmp_path / f"a.{suffix}", 7.5)), np.nan_to_num(CUBE, nan=7.5), rtol)


@pytest.mark.parametrize("suffix", ["csv", "txt", "xlsx", "parquet"])
def test_a_bare_matrix_makes_the_round_trip(tmp_path, suffix):
    matrix = np.array([[0, 1, 2, np.nan], [np.nan] * 4, [3.5, 4.5, 1.5, np.nan]])[::-1]
    write(matrix, tmp_path / f"a.{suffix}")
    assert_array_equal(tnet.read(tmp_path / f"a.{suffix}"), matrix)


@pytest.mark.parametrize("suffix", ["png", "bmp", "webp", "tif", "gif"])
def test_a_picture_is_what_pillow_sees(tmp_path, suffix):
    write(PIXELS, tmp_path / f"a.{suffix}")
    assert_array_equal(Image.open(tmp_path / f"a.{suffix}").convert("RGB"), PIXELS)
    assert_array_equal(tnet.read(tmp_path / f"a.{suffix}"), PIXELS)


@pytest.mark.parametrize(("name", "error"), [("a.gif", 0), ("a.mkv", 0), ("frames", 0), ("a.mp4", 3)])
def test_frames_make_the_round_trip(tmp_path, name, error):
    ramp = np.add.outer(np.arange(16), np.arange(12))[:, :, None, None]
    movie = (4 * ramp + 20 * np.arange(3)[:, None] + 5 * np.arange(11)).astype(np.uint8)
    write(movie, tmp_path / name)
    for path in (tmp_path / name, refilled(tmp_path / name, 0)):
        assert np.abs(np.asarray(tnet.read(path)) - movie).mean() <= error


def test_transparency_is_a_gap_and_filling_rounds_clips_and_makes_opaque(tmp_path):
    alpha = np.full((6, 8, 1), 255, np.uint8)
    alpha[1, 2], alpha[3, 3] = 0, 128
    Image.fromarray(np.dstack([PIXELS, alpha])).save(tmp_path / "a.png", dpi=(300, 300))
    assert_array_equal(np.argwhere(np.isnan(tnet.read(tmp_path / "a.png")).all(axis=2)), [[1, 2]])
    expected = np.dstack([PIXELS, alpha])
    expected[1, 2] = 255
    out = Image.open(refilled(tmp_path / "a.png", 300.0))
    assert_array_equal(out, expected)
    assert round(out.info["dpi"][0]) == 300


def test_packed_netcdf_keeps_packing_coordinates_and_attributes(tmp_path):
    import xarray as xr

    times = np.arange("2020-01", "2020-05", dtype="M8[M]").astype("M8[ns]")
    old = xr.Dataset({"t": (("time", "y", "x"), CUBE, {"units": "K"})}, {"time": times}, {"title": "mine"})
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 1.0, "_FillValue": -99}
    old.to_netcdf(tmp_path / "a.nc", encoding={"t": packing})
    old = xr.load_dataset(tmp_path / "a.nc")
    assert_array_equal(tnet.read(tmp_path / "a.nc").axes[0].labels, times)
    new = xr.load_dataset(refilled(tmp_path / "a.nc", 0.01))  # which packs to the fill value
    xr.testing.assert_identical(new.where(old.notnull()), old)
    assert new.t.encoding["dtype"] == np.int16
    assert_allclose(new.t.values[np.isnan(CUBE)], 0.01, atol=0.0101)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr_from_xarray(tmp_path, version):
    import xarray as xr

    old = xr.Dataset({"t": (("z", "y", "x"), CUBE), "u": (("z", "y", "x"), -CUBE)}, {"z": [9, 7, 5, 3]})
    old.to_zarr(tmp_path / "a.zarr", zarr_format=version, encoding={"t": {"_FillValue": -999.0}})
    new = xr.open_zarr(refilled(tmp_path / "a.zarr", 2, variable="t")).load()
    xr.testing.assert_identical(new, old.assign(t=old.t.fillna(2)))


def test_nifti_keeps_its_affine(tmp_path):
    import nibabel

    affine = np.diag([2.0, -3, 4, 1])
    nibabel.Nifti1Image(PIXELS.astype(np.int16), affine).to_filename(tmp_path / "a.nii")
    new = nibabel.load(refilled(tmp_path / "a.nii", -5, missing_value=PIXELS[0, 0, 0]))
    assert_array_equal(new.affine, affine)
    assert_array_equal(new.get_fdata(), np.where(PIXELS[0, 0, 0] == PIXELS, -5.0, PIXELS))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
def test_envi_keeps_its_wavelengths(tmp_path, interleave):
    from spectral import envi

    bands = [400.0, 450, 500, 550, 600, 650]
    envi.save_image(str(tmp_path / "a.hdr"), CUBE, interleave=interleave, metadata={"wavelength": bands})
    new = envi.open(refilled(tmp_path / "a.hdr", 2))
    assert (new.bands.centers, new.metadata["interleave"]) == (bands, interleave)
    assert_array_equal(new.open_memmap(), np.nan_to_num(CUBE, nan=2))


def test_other_variables_are_listed_and_kept(tmp_path):
    np.savez(tmp_path / "a.npz", a=CUBE, b=PIXELS)
    scipy.io.savemat(tmp_path / "a.mat", {"a": CUBE, "b": PIXELS})
    for name, load in (("a.npz", np.load), ("a.mat", scipy.io.loadmat)):
        with pytest.raises(TnetError, match=r"--variable: a \(4×5×6\), b \(6×8×3\)"):
            tnet.read(tmp_path / name)
        new = load(refilled(tmp_path / name, 2, variable="a"))
        assert_array_equal(new["a"], np.nan_to_num(CUBE, nan=2))
        assert_array_equal(new["b"], PIXELS, strict=True)


@pytest.mark.parametrize("suffix", ["nc", "h5", "zarr", "tns"])
def test_a_series_is_not_confused_with_its_labels_and_keeps_a_last_gap(tmp_path, suffix):
    import pandas as pd

    write(pd.Series([1.5, 2, np.nan], pd.Index([2000, 2001, 2002], name="year")), tmp_path / f"a.{suffix}")
    assert_array_equal(tnet.read(tmp_path / f"a.{suffix}"), [1.5, 2, np.nan])


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(TnetError, match="never loaded"):
        tnet.read(tmp_path / "a.npy")


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**4,) * 3}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(TnetError, match="needs 16 TB"):
        tnet.read(tmp_path / "a.npy")


def test_masks_in_any_form_agree(tmp_path):
    import pandas as pd

    mask = np.random.default_rng(1).random((6, 8)) < 0.5
    write(PIXELS, tmp_path / "a.png")
    np.save(tmp_path / "bool.npy", mask)
    np.savez(tmp_path / "two.npz", m=mask * 255, other=CUBE)
    np.savetxt(tmp_path / "m.csv", mask, "%d", ",")
    pd.DataFrame(mask).add_prefix("c").to_csv(tmp_path / "flags.csv", index=False)
    Image.fromarray(mask).save(tmp_path / "bits.png")
    Image.fromarray(mask).convert("RGB").save(tmp_path / "m.jpg", quality=90)
    for name in ("bool.npy", "two.npz:m", "m.csv", "flags.csv", "bits.png", "m.jpg"):
        assert_array_equal(read_mask(tmp_path / name, tnet.read(tmp_path / "a.png")), np.dstack([mask] * 3))
