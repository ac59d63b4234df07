"""Categories, angles, codes and panels, from Python and from a file."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import distance_transform_edt, gaussian_filter

import tnet


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=["frame", "file"])
def fill(request, run, tmp_path):
    def through_a_file(frame, *flags, **_):
        frame.to_csv(tmp_path / "in.csv", index=False)
        assert run("complete", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *flags)[0] == 0
        return pd.read_csv(tmp_path / "out.csv")

    return (
        through_a_file
        if request.param == "file"
        else lambda frame, *_, **more: tnet.complete(frame, **more).filled
    )


def test_words_inform_numbers_and_numbers_words(fill, rng):
    team = rng.integers(5, size=150)
    truth = pd.DataFrame(
        {
            "team": np.array(["a", "b, c", 'd "e"', "f", "None "])[team],
            "pay": 20 * team + rng.normal(30, 2, 150),
        }
    )
    truth["team"] = truth["team"].replace("None ", "g")
    filled = fill(truth.mask(np.arange(150)[:, None] % 10 == [0, 1]))
    assert filled["team"].equals(truth["team"]) and np.std((filled["pay"] - truth["pay"])[1::10]) < 4


def test_a_table_of_words_alone(fill, rng):
    truth = pd.DataFrame({"a": rng.choice(["x", "y", "z"], 90)})
    truth["b"] = truth["a"].str.upper()
    assert fill(truth.mask(np.arange(90)[:, None] % 9 == [0, 1])).equals(truth)


def test_identifiers_remarks_and_lone_marks_stay_blank(fill, rng):
    frame = pd.DataFrame(
        {"x": rng.random(40), "y": rng.random(40), "who": [f"p{k}q" for k in rng.permutation(40)]}
    )
    frame = frame.assign(
        zip=rng.choice([10115.0, 20095], 40), note=rng.choice(["ok", "late"], 40), thunder=1.0
    )
    filled = fill(frame.mask(np.arange(40)[:, None] % 20 == range(6)))
    assert filled.isna().sum().tolist() == [0, 0, 2, 2, 2, 2]
    asked = fill(
        frame.mask(np.arange(40)[:, None] % 20 == range(6)),
        "--kind",
        "zip=category",
        kinds={"zip": "category"},
    )
    assert asked["zip"].isin([10115, 20095]).all()


def test_directions_wrap(fill):
    frame = pd.DataFrame({"date": pd.date_range("2024", periods=3), "wind_direction": [350, np.nan, 10]})
    assert fill(frame)["wind_direction"][1] == 0
    assert tnet.complete([3.0, np.nan, -2.9], kinds="angle").filled[1] == pytest.approx(0.05 - np.pi)


def test_exact_relations_are_kept(fill, rng):
    a, b, noise = rng.normal(size=(3, 60)).round(2)
    truth = pd.DataFrame({"a": a, "b": b, "c": (a + b).round(2), "d": a, "noise": noise})
    assert np.allclose(fill(truth.mask(np.arange(60)[:, None] % 8 == [0, 1, 2, 3, 9])), truth, atol=1e-9)


def test_each_subject_is_filled_along_its_own_times(fill, rng):
    times = np.sort(rng.uniform(0, 100, (30, 25))).round(1)
    values = (
        rng.normal(50, 10, (30, 1))
        + 5 * np.sin(times / 15 + rng.normal(size=(30, 1)))
        + rng.normal(0, 0.7, times.shape)
    )
    seen = rng.random(times.shape) < 0.8
    frame = pd.DataFrame(
        {
            "subject": np.repeat(range(30), 25),
            "time": times.ravel(),
            "y": np.where(seen, values, np.nan).ravel(),
        }
    )
    order = rng.permutation(750)
    filled = fill(frame.iloc[order].reset_index(drop=True))
    lines = [np.interp(t, t[k], y[k]) for t, y, k in zip(times, values, seen, strict=True)]
    assert len(filled) == 750 and np.std(filled["y"] - values.ravel()[order]) < np.std(lines - values)


def test_types_come_back():
    frame = pd.DataFrame(
        {"size": pd.Categorical([10, 20, 90, None, 20]), "n": pd.array([1, None, 2, 4, 2], "Int8")}
    )
    frame = frame.assign(w=pd.Categorical(["a", "b", None, "a", "b"], ["b", "a", "c"], True), k=range(5))
    filled = tnet.complete(frame).filled
    assert filled.dtypes.equals(frame.dtypes) and not filled.isna().any(axis=None)


def test_positive_values_stay_above_zero(rng):
    x = rng.normal(size=200)
    frame = pd.DataFrame({"x": x, "age": np.where(x < -1, np.nan, np.maximum(20 + 19 * x, 0.5))})
    assert tnet.complete(frame, solver="gaussian").filled["age"].min() > 0
    assert tnet.Imputer().fit(frame).transform(frame - [9, np.nan])[:, 1].min() > 0
    counts = tnet.complete(
        frame.assign(age=frame["age"].round()), kinds={"age": "count"}, bounds=None
    ).filled["age"]
    assert counts.min() >= 0 and counts.equals(counts.round())


def test_a_map_of_codes_gets_codes(rng):
    codes = np.array([11.0, 21, 41, 82, 90])[
        gaussian_filter(rng.normal(size=(5, 60, 60)), (0, 4, 4)).argmax(axis=0)
    ]
    hidden = np.broadcast_to(rng.random(60) < 0.2, codes.shape)
    result = tnet.complete(np.where(hidden, np.nan, codes))
    nearest = codes[tuple(distance_transform_edt(hidden, return_indices=True)[1])]
    assert set(result.filled.flat) == set(codes.flat) and result.report.guessed["kinds"] == "category"
    assert np.mean(result.filled == codes) >= np.mean(nearest == codes)


def test_declared_flags_and_directions():
    xarray = pytest.importorskip("xarray")
    data = xarray.Dataset({"w": ("time", [340.0, np.nan, 0], {"standard_name": "wind_from_direction"})})
    assert tnet.complete(data).filled["w"][1] == 350
    flags = xarray.DataArray([1, 1, np.nan, 5.0], attrs={"flag_values": [1, 5]})
    assert tnet.complete(flags).filled[2] in (1, 5)


def test_a_week_repeats_as_well_as_a_day(rng):
    hours = np.arange(24 * 7 * 26)
    truth = 20 * np.sin(hours * np.pi / 12) - 25 * (hours // 24 % 7 > 4)
    gappy = pd.Series(
        truth + rng.normal(0, 2, len(hours)), pd.date_range("2023", periods=len(hours), freq="h")
    )
    gappy[2000:2504] = np.nan
    assert np.std((tnet.complete(gappy).filled - truth)[2000:2504]) < 0.7


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_frames_come_back_as_they_were(library):
    columns = {
        "date": [datetime.date(2024, 1, day) for day in (1, 2, 3, 9, 10)],
        **{
            "x": [1.0, 2, None, 9, 10],
            "n": [1, None, 3, 9, 10],
            "w": ["a", None, "a", "b", "b"],
            "l": [[1]] * 5,
        },
    }
    module = pytest.importorskip(library)
    frame = module.DataFrame(columns) if library == "polars" else module.table(columns)
    for filled in (tnet.complete(frame).filled, tnet.Imputer().fit_transform(frame)):
        assert (
            type(filled) is type(frame)
            and filled.schema == frame.schema
            and filled["date"].equals(frame["date"])
        )
        assert list(np.asarray(filled["w"])) == list("aaabb")
    assert np.asarray(tnet.complete(frame).filled["x"])[2] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    ("kinds", "words"),
    [
        ("angel", "angle"),
        ({"y": "real"}, "choose from x, w"),
        ({"w": "count"}, "no numbers"),
        ({"x": "positive"}, "-1"),
        (3, "mapping"),
    ],
)
def test_a_wrong_kind_is_named(kinds, words):
    with pytest.raises(tnet.TnetError, match=words):
        tnet.complete(pd.DataFrame({"x": [-1, np.nan, 2], "w": list("aab")}), kinds=kinds)


def test_the_imputer_fills_new_rows_with_words(rng):
    team = rng.integers(3, size=120)
    imputer = tnet.Imputer().fit(
        pd.DataFrame({"team": np.array(list("abc"))[team], "pay": 20 * team + rng.normal(30, 1, 120)})
    )
    new = pd.DataFrame({"team": [None, "b", "new"], "pay": [70, np.nan, np.nan]})
    filled = imputer.transform(new)
    assert filled["team"].tolist() == ["c", "b", "new"] and np.allclose(filled["pay"], [70, 50, 50], atol=5)
    assert imputer.transform(new[:1].assign(team=np.nan))["team"].tolist() == ["c"]


def test_blank_columns_of_words_and_identifiers_stay_blank():
    blanks = {"note": None, "id": np.nan, "team": pd.Categorical([None] * 4, ["u", "v"])}
    frame = pd.DataFrame({"x": [1, 2, np.nan, 4.0], **blanks})
    filled = tnet.complete(frame).filled
    assert filled.x.notna().all() and filled[list(blanks)].equals(frame[list(blanks)])


def test_a_total_holds_when_a_part_is_whole_and_when_tiled():
    rng = np.random.default_rng(0)
    truth = pd.DataFrame(
        {"kids": rng.poisson(3, 150), "pay": rng.normal(50, 9, 150), "team": ["a", "b", "c"] * 50}
    )
    truth = truth.assign(total=truth.kids + truth.pay).astype({"kids": "Int64"})
    gappy = truth.mask(rng.random(truth.shape) < 0.15)
    for filled in (tnet.complete(gappy, tile=tile).filled for tile in ("auto", (80, 4))):
        assert (filled.total - filled.kids - filled.pay).abs().max() < 1e-9 and filled.team.notna().all()


def test_a_repeated_999_among_directions_is_a_sentinel():
    directions = np.append(np.random.default_rng(0).uniform(0, 360, 60), [999, 999, np.nan])
    report = tnet.complete(pd.Series(directions, name="wind_direction")).report
    assert report.kinds == {"wind_direction": "angle"} and report.outliers == 2


def test_subjects_may_be_named_in_the_index():
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(0, 100, (25, 8)))
    patients = pd.Index(np.repeat([f"p{k}" for k in range(25)], 8), name="patient")
    truth = pd.DataFrame(
        {"day": days.ravel(), "weight": (rng.normal(70, 10, (25, 1)) + days / 20).ravel()}, patients
    )
    filled = tnet.complete(truth.assign(weight=truth.weight.mask(np.arange(200) % 7 == 0))).filled
    assert np.abs(filled.weight.to_numpy() - truth.weight.to_numpy()).max() < 0.5
