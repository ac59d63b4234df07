"""Every real sample, against its format's own library, and back."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps, ImageSequence

import tnet


def png(path):
    import imagecodecs  # libpng

    array = np.atleast_3d(imagecodecs.png_decode(path.read_bytes())).astype(float)
    if path.name == "basn0g01.png" or Image.open(path).mode == "1":
        array /= 255
    if array.shape[2] in (2, 4):
        array = np.where(array[..., -1:] == 0, np.nan, array[..., :-1])
    return array.squeeze()


def pillow(path):
    return np.asarray(ImageOps.exif_transpose(Image.open(path)))


def gif(path):
    return np.stack([np.asarray(f.convert("RGB")) for f in ImageSequence.Iterator(Image.open(path))], -1)


def tiff(path):
    import tifffile

    pages = tifffile.imread(path)
    return pages.transpose(2, 3, 1, 0) if pages.ndim == 4 else pages.transpose(1, 2, 0)


def matlab(path, name):
    if scipy.io.matlab.matfile_version(path)[0] == 2:
        import h5py

        with h5py.File(path) as file:
            return file[name][...].T
    array = scipy.io.loadmat(path)[name]
    return array.toarray() if scipy.sparse.issparse(array) else array


def netcdf(path, name):
    import netCDF4

    with netCDF4.Dataset(path) as file:
        return file[name][...].astype(float).filled(np.nan)


def nifti(path):
    import nibabel

    return nibabel.load(path).get_fdata()


def envi(path):
    import spectral

    if "byte order" not in path.read_text():  # which spectral refuses
        return np.fromfile(path.with_suffix(".raw"), "<u2").reshape(31, 580, 43).transpose(0, 2, 1)
    return np.array(spectral.envi.open(path).open_memmap())


def tns(path):
    rows = np.loadtxt(path, skiprows=4 if "pyttb" in path.name else 0)
    indices = rows[:, :-1].astype(int) - ([1, 1, 1, 0] if "zeroidx" in path.name else 1)
    array = np.full(indices.max(axis=0) + 1, np.nan)
    array[tuple(indices.T)] = rows[:, -1]
    return array


def table(path, index, value):
    frame = pd.read_csv(path, float_precision="round_trip")
    if "subject" in frame:
        frame["subject"] = frame["subject"].str[1:].astype(int)
    return frame.set_index(index)[value].sort_index().to_xarray()


def series(path):
    return pd.read_csv(path, index_col=0, float_precision="round_trip").to_numpy(float)


def gapminder(path, index, value):
    cube = table(path, index, value)
    return cube.sel(country=sorted(cube.country.values, key=str.lower))


CASES = [
    ("images/*.bmp", pillow, {}),
    ("images/*.png", png, {}),
    ("formats/png/*", png, {}),
    ("formats/jpeg/*", pillow, {}),
    ("formats/gif/*", gif, {}),
    ("formats/tiff/*.tif", tiff, {}),
    ("formats/tns/*", tns, {}),
    ("formats/envi/*.hdr", envi, {}),
    ("cubes/*.nii", nifti, {}),
    *[(f"formats/mat/{n}_*", matlab, {"variable": n}) for n in ("test3dmatrix", "testcomplex", "testsparse")],
    ("formats/mat/testhdf5*", matlab, {"variable": "testdouble"}),
    ("cubes/jasper*", matlab, {"variable": "Y"}),
    ("cubes/vid*", matlab, {"variable": "vid"}),
    ("*/*_tensor.mat", matlab, {"variable": "tensor"}),
    ("spectra/*.mat", matlab, {"variable": "X"}),
    ("cubes/alboran*", netcdf, {"variable": "SST"}),
    ("sensors/*.txt", series, {}),
    ("sensors/*.csv", series, {}),
    *[("cubes/bcsd*", netcdf, {"variable": name}) for name in ("pr", "tas")],
    *[("cubes/reduced.nc", netcdf, {"variable": name}) for name in ("sst", "anom", "err", "ice")],
    ("formats/basin_mask.nc", netcdf, {"variable": "basin"}),
    ("tables/fmri.csv", table, {"index": ["subject", "timepoint", "event", "region"], "value": "signal"}),
    ("tables/gap*", gapminder, {"index": ["country", "year"], "value": "lifeExp"}),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("pattern", "library", "options"), CASES, ids=[case[0] for case in CASES])
def test_read_as_the_library_does_and_written_back(shared_data, tmp_path, pattern, library, options):
    paths = sorted(shared_data.glob(pattern))
    assert paths
    for path in paths:
        data = tnet.read(path, **options)
        values = np.asarray(data)
        # netCDF4 unpacks in single precision.
        np.testing.assert_allclose(values, library(path, *options.values()), rtol=2e-7 * (library is netcdf))
        if path.name == "Landscape_1.jpg":
            continue
        filled = np.where(np.isnan(values), values[~np.isnan(values)][0], values)
        tnet.io.write(data.with_values(filled), tmp_path / path.name)
        again = np.asarray(library(tmp_path / path.name, *options.values()))
        if path.suffix == ".jpg":
            assert np.abs(again - filled).mean() < 2
        else:
            np.testing.assert_allclose(again, filled, rtol=2e-7 * (library is netcdf), err_msg=path.name)


def test_no_sample_is_left_out(shared_data):
    others = ("envi", "holes", "published", "records")  # the benchmarks read these
    covered = {path for pattern, *_ in CASES for path in shared_data.glob(pattern)}
    rest = {path for path in shared_data.rglob("*.*") if path.parent.name not in others} - covered
    assert {path.name for path in rest} == {"README.md", "multipage.tiff"}


def test_pages_of_unequal_size_are_refused(shared_data):
    with pytest.raises(tnet.TnetError, match=r"page 1 is \(10, 10\).*page 3 is \(20, 20\)"):
        tnet.read(shared_data / "formats/tiff/multipage.tiff")


def test_matlab_order_is_column_major(shared_data):
    cube = tnet.read(shared_data / "formats/mat/test3dmatrix_6.1_SOL2.mat")
    assert_array_equal(cube, np.arange(1, 25).reshape(2, 3, 4, order="F"))


def test_the_sea_is_reported_and_the_rest_of_the_file_kept(shared_data, tmp_path, run):
    import xarray as xr

    source, out, far = shared_data / "cubes/bcsd_obs_1999.nc", tmp_path / "out.nc", tmp_path / "far.nc"
    method = ("--topology", "tt", "--solver", "als", "--rank", 2)
    status, report, _ = run("complete", source, "--variable", "tas", "-o", out, "--unsupported", far, *method)
    assert status == 0 and "no data near them" in report and "longitude: " in report
    old, new = xr.load_dataset(source), xr.load_dataset(out)
    assert new.tas.notnull().all()
    xr.testing.assert_identical(new.assign(tas=new.tas.where(old.tas.notnull())), old)
    marked = xr.load_dataarray(far)
    assert marked.sel(latitude=33.5, longitude=-75.5, method="nearest").all()  # the Atlantic
    assert not marked.where(old.tas.notnull(), False).any()


def test_gapminder_gains_its_absent_rows(shared_data, tmp_path, run):
    source, out = shared_data / "tables/gapminder_unfiltered.csv", tmp_path / "out.csv"
    method = ("--topology", "tt", "--solver", "als", "--rank", 2)
    status, report, _ = run("complete", source, "--value", "lifeExp", "-o", out, *method)
    assert status == 0 and "French Guiana" in report
    assert out.read_bytes().startswith(source.read_bytes())
    new = pd.read_csv(out)
    assert len(new) == 187 * 58 and new.lifeExp.notna().all()
    assert set(new[new.country == "Peru"].continent) == {"Americas"}
