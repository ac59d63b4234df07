"""Calls of `tnet.complete` with known answers, in groups. `everyday.py` and `ablation.py` run them."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Any, NamedTuple

import accuracy
import numpy as np
import pandas as pd
import tables
from common import explosion, jasper, pictures, random_mask, text_mask
from scipy.io import loadmat
from skimage import data as samples

import tnet
from tnet import topologies

FLOOR = 1e-6  # errors below this are all exact


class Case(NamedTuple):
    """`source` names the data set, which several cases may share. `error` scores the filled values."""

    name: str
    source: str
    data: Any
    error: Callable[[np.ndarray], float]
    arguments: Any = MappingProxyType({})

    def named(self, **arguments):
        words = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
        return self._replace(name=f"{self.name}; {words}", arguments=arguments)


def hidden_from(source, how, truth, seen, given=None):
    """Scored by the relative error at the hidden entries. `given` holds the values as they were measured."""
    seen = np.broadcast_to(seen if seen.ndim == truth.ndim else seen[..., None], truth.shape)
    hidden = ~seen & ~np.isnan(truth)

    def error(filled):
        return max(FLOOR, np.linalg.norm((filled - truth)[hidden]) / np.linalg.norm(truth[hidden]))

    return Case(f"{source}, {how}", source, np.where(seen, truth if given is None else given, np.nan), error)


def scattered(source, truth, share, seed=0):
    return hidden_from(source, f"{share:.0%} observed", truth, random_mask(truth.shape, share, seed))


def table(source, how, truth, hidden):
    """Scored by the RMSE in each column's standard deviations."""
    error = lambda filled: tables.error(filled, truth, hidden)  # noqa: E731
    return Case(f"{source}, {how}", source, truth.mask(hidden), error)


def classic(folder):
    for name, truth, masks in accuracy.picture_cases(folder):
        for how, mask in zip(("10% of entries", "20% of pixels", "text"), masks, strict=True):
            yield hidden_from(name, how, truth, mask)


def other_pictures(_):
    for name, truth, share in accuracy.crops():
        yield hidden_from(name, f"{share:.0%} of pixels", truth, random_mask(truth.shape[:2], share))
    photo = samples.chelsea()[60:220, 120:280].astype(float)
    rows, columns = np.indices(photo.shape[:2])
    yield hidden_from("chelsea", "every second line", photo, rows % 2 == 0)
    yield hidden_from("chelsea", "a hole", photo, np.hypot(rows - 70, columns - 90) > 15)
    yield hidden_from(
        "Hubble",
        "half",
        stars := samples.hubble_deep_field()[:200, :200] / 1.0,
        random_mask(stars.shape, 0.5),
    )


def news(folder):
    return np.asarray(tnet.read(folder / "published" / "news.mat", variable="X"), float)


def cubes(folder):
    yield scattered("Jasper Ridge", jasper(folder), 0.1)
    yield scattered("Explosion", explosion(folder), 0.1)
    yield scattered("news", news(folder), 0.1)


def sensors(folder):
    for how, counts, mask, _ in accuracy.metro_cases(folder):
        yield hidden_from("Hangzhou", how, np.where(counts > 0, counts, np.nan), mask)
    for name, (gappy, truth, hidden), power in (
        ("AQI-36", accuracy.air_case(folder), 1),
        ("Alboran Sea", accuracy.sea_case(folder), 2),
    ):
        error = lambda x, t=truth, h=hidden, p=power: np.mean(np.abs(x - t)[h] ** p) ** (1 / p)  # noqa: E731
        yield Case(f"{name}, real gaps", name, gappy, error)
    parks = loadmat(folder / "sensors" / "Birmingham_tensor.mat")["tensor"].astype(float)
    yield scattered("Birmingham", np.where(parks > 0, parks, np.nan), 0.5)
    yield scattered("taxis", loadmat(folder / "sensors" / "NYC_tensor.mat")["tensor"][..., :168] / 1.0, 0.5)


def laboratory(folder):
    for name, truth, share in accuracy.laboratory_cases():
        yield scattered(name, truth, share)
    yield scattered(
        "sugar", loadmat(folder / "spectra" / "sugar.mat")["X"].reshape(268, 53, 7, order="F")[:60], 0.2
    )
    acids = loadmat(folder / "spectra" / "claus.mat")["X"].reshape(5, 201, 61, order="F")
    yield scattered("amino acids", acids, 0.2)
    yield scattered("MRI", np.asarray(tnet.read(folder / "cubes" / "anatomical.nii"), float), 0.3)


def planted(_):
    for name, network in accuracy.PLANTED:
        for seed in range(100, 103):
            case = scattered(name, network.random(seed).to_dense(), 0.2, seed)
            yield case._replace(name=f"{case.name}, seed {seed}")
    rng = np.random.default_rng(0)
    for name, network, noise, share in (
        ("noisy CP", topologies.star((30,) * 3, 3, hub="diagonal"), 0.01, 0.3),
        ("noisier CP", topologies.star((25,) * 3, 6, hub="diagonal"), 0.3, 0.3),
        ("noisy ring", topologies.cycle((8,) * 5, 2), 0.1, 0.2),
        ("noisy Tucker", topologies.star((30,) * 3, 4), 0.05, 0.2),
        ("noisy matrix", topologies.path((200, 150), 6), 0.1, 0.3),
    ):
        truth = network.random(1).to_dense()
        noisy = truth + noise * truth.std() * rng.standard_normal(truth.shape)
        yield hidden_from(name, f"{share:.0%} observed", truth, random_mask(truth.shape, share), noisy)
    linear = topologies.star((24,) * 3, 2, hub="diagonal").random(2).to_dense()
    rates, chances = (
        np.exp(np.clip(0.7 * linear / linear.std(), None, 6)),
        1 / (1 + np.exp(-4 * linear / linear.std())),
    )
    seen = random_mask(linear.shape, 0.5)
    yield hidden_from("counts", "half observed", rates, seen, rng.poisson(rates))
    yield hidden_from("yes or no", "half observed", chances, seen, rng.random(chances.shape) < chances)
    for name, truth, _, spoilt, mask, _ in accuracy.spike_cases():
        yield hidden_from(name.removesuffix(", RE"), "outliers", truth, mask, spoilt)


def small_tables(folder, seed=0):
    for found in tables.tables(folder).values():
        for name, kind, truth, hidden in tables.cases(found, seed):
            yield table(name, kind, truth, hidden)


def records(folder):
    for name in ("concrete", "housing", "energy", "yacht", "wine", "airfoil"):
        truth = pd.DataFrame(np.loadtxt(folder / "records" / f"{name}.txt.gz")[:, :-1])
        yield table(f"UCI {name}", "30% missing", truth, random_mask(truth.shape, 0.3))


def uneven(rows):
    """Nine sensors that follow three random walks, read at random times."""
    rng = np.random.default_rng(0)
    steps = rng.exponential(60.0, rows) + 1e-3
    walks = np.cumsum(np.sqrt(steps)[:, None] * rng.standard_normal((rows, 3)), axis=0)
    values = walks @ rng.standard_normal((3, 9)) + 10 * rng.standard_normal((rows, 9))
    truth = pd.DataFrame(values, pd.Timestamp("2020") + pd.to_timedelta(np.cumsum(steps), "s"))
    return table(f"{rows:,} × 9", "uneven times", truth, random_mask(truth.shape, 0.1))


def named(folder):
    """Calls that name a solver or a topology, and leave the rest open."""
    found = pictures(folder)
    lena, house = (
        scattered("lena", found["lena"], 0.2),
        hidden_from("house", "20% of pixels", found["house"], random_mask((256, 256), 0.2)),
    )
    yield from (lena.named(topology="grid"), house.named(topology="grid"), house.named(topology="tr"))
    yield hidden_from("lena", "text", found["lena"], text_mask(folder)).named(topology="tt")
    yield scattered("Jasper Ridge", jasper(folder), 0.1).named(solver="bayes")
    yield from (case.named(solver="bayes") for case in list(sensors(folder))[:5])
    for case in list(laboratory(folder))[:3]:
        yield from (case.named(solver="als"), case.named(topology="cp"))


GROUPS = {
    group.__name__: group
    for group in (small_tables, records, classic, other_pictures, laboratory, planted, sensors, cubes, named)
}
