"""`tnet.complete` with no options, beside what a user might pick instead."""

import re

import numpy as np
import pandas as pd
from common import (
    explosion,
    hangzhou,
    jasper,
    machine,
    parser,
    pictures,
    print_head,
    print_row,
    random_mask,
    text_mask,
    timed,
)
from skimage import data as samples
from skimage.restoration import inpaint_biharmonic

import tnet
from tnet import topologies
from tnet.workflows.comparison.metrics import relative_error


def psnr(estimate, truth):
    return 10 * np.log10(255**2 / np.mean((estimate - truth) ** 2))


def biharmonic(picture, mask):
    planes = zip(np.atleast_3d(picture * mask).T, np.atleast_3d(mask).T, strict=True)
    return np.array([inpaint_biharmonic(plane, ~seen) for plane, seen in planes]).T.reshape(picture.shape)


def both(truth, mask):
    """The PSNR of tnet and of biharmonic inpainting, then their times."""
    mask = np.broadcast_to(mask if mask.ndim == truth.ndim else mask[..., None], truth.shape)
    ours, our_time = timed(lambda: tnet.complete(np.where(mask, truth, np.nan)).filled)
    theirs, their_time = timed(lambda: biharmonic(truth, mask))
    return psnr(ours, truth), psnr(theirs, truth), our_time, their_time


def picture_cases(folder):
    """Each picture with its three masks."""
    for seed, (name, truth) in enumerate(pictures(folder).items()):
        yield (
            name,
            truth,
            (random_mask(truth.shape, 0.1, seed), random_mask(truth.shape[:2], 0.2, seed), text_mask(folder)),
        )


def classic(folder):
    print_head("tnet / biharmonic, dB", "10% of entries", "20% of pixels", "Text mask")
    table = []
    for name, truth, masks in picture_cases(folder):
        table.append([both(truth, mask) for mask in masks])
        print_row(name, *(f"{ours:.2f} / {theirs:.2f}" for ours, theirs, *_ in table[-1]))
    print_row("**mean**", *(f"**{ours:.2f}** / {theirs:.2f}" for ours, theirs, *_ in np.mean(table, axis=0)))
    print_row(
        "median seconds", *(f"{ours:.1f} / {theirs:.2f}" for *_, ours, theirs in np.median(table, axis=0))
    )


def alone(folder):
    """Networks and nothing else: a sampled ring on the pictures, and the sampler's choice elsewhere."""
    print_head("Networks alone", "Score")
    cube = jasper(folder)
    filled = tnet.complete(cube, random_mask(cube.shape, 0.1), solver="bayes").filled
    print_row("Jasper Ridge, RE", f"{relative_error(filled, cube):.4f}")
    for name, counts, mask, _ in metro_cases(folder):
        filled = tnet.complete(counts, mask, solver="bayes").filled
        print_row(f"Hangzhou, {name}, MAPE / RMSE", metro_scores(filled, counts, mask))
    gappy, truth, hidden = air_case(folder)
    filled = tnet.complete(gappy, solver="bayes").filled.to_numpy()
    print_row("AQI-36, MAE", f"{np.abs(filled - truth)[hidden].mean():.2f}")
    table = [
        [psnr(tnet.complete(truth, mask, "tr", "bayes").filled, truth) for mask in masks]
        for _, truth, masks in picture_cases(folder)
    ]
    print_row(
        "Pictures under the three masks, mean dB",
        " / ".join(f"{mean:.2f}" for mean in np.mean(table, axis=0)),
    )


def crops():
    yield "chelsea", samples.chelsea()[20:281, 100:333] / 1.0, 0.2
    yield "camera", samples.camera()[50:383, 130:401] / 1.0, 0.2
    yield "brick", samples.brick()[:201, :255] / 1.0, 0.3
    yield "text", samples.text() / 1.0, 0.5


def other_pictures(_):
    """No setting was tuned on these."""
    print_head("Picture", "Observed", "tnet, dB", "Biharmonic, dB")
    for name, truth, share in crops():
        ours, theirs, *_ = both(truth, random_mask(truth.shape[:2], share))
        print_row(
            f"{name}, {'×'.join(map(str, truth.shape))}",
            f"{share:.0%} of pixels",
            f"{ours:.2f}",
            f"{theirs:.2f}",
        )


def tensorly_cp(truth, mask, ranks=(3, 6, 12, 24)):
    """Its best rank, chosen with hindsight."""
    import tensorly

    start = np.where(mask, truth, truth[mask].mean())
    fits = (
        tensorly.decomposition.parafac(
            start, rank, 200, init="random", tol=1e-7, random_state=0, mask=mask.astype(float)
        )
        for rank in ranks
    )
    return [tensorly.cp_to_tensor(fit) for fit in fits]


def laboratory_cases():
    """TensorLy's own sample data."""
    from tensorly import datasets

    kinetic = datasets.load_kinetic()
    yield "COVID-19 serology", datasets.load_covid19_serology().tensor, 0.5
    yield "IL-2 responses", datasets.load_IL2data().tensor, 0.5
    yield "Kinetic fluorescence", np.where(kinetic.missing_values_position, np.nan, kinetic.tensor)[:24], 0.1
    yield "Indian Pines", datasets.load_indian_pines().tensor[:48, :48].astype(float), 0.1


def laboratory(_):
    print_head("Data", "Observed", "tnet, RE of hidden entries", "TensorLy CP", "tnet chose")
    for name, truth, share in laboratory_cases():
        mask = random_mask(truth.shape, share) & ~np.isnan(truth)
        result = tnet.complete(np.where(mask, truth, np.nan))
        theirs = min(relative_error(fit[~mask], truth[~mask]) for fit in tensorly_cp(truth, mask))
        cells = (
            f"{relative_error(result.filled[~mask], truth[~mask]):.4f}",
            f"{theirs:.4f}",
            chosen(result.report),
        )
        print_row(f"{name}, {'×'.join(map(str, truth.shape))}", f"{share:.0%}", *cells)


def chosen(report):
    names = (re.sub(r"Standardised\(solver=|\(.*", "", part["solver"]).lower() for part in report.blend)
    return " + ".join(names) or report.solver


def cubes(folder):
    print_head("Data at 10%", "RE", "Chose", "Seconds")
    for name, truth in (("Jasper Ridge", jasper(folder)), ("Explosion", explosion(folder))):
        result = tnet.complete(np.where(random_mask(truth.shape, 0.1), truth, np.nan))
        print_row(
            name,
            f"{relative_error(result.filled, truth):.4f}",
            chosen(result.report),
            f"{result.report.seconds:.0f}",
        )


def metro_mask(counts, rate):
    return (np.random.RandomState(1000).rand(*counts.shape) > rate) & (counts > 0)


def metro_cases(folder):
    """Each way of hiding values, with LRTC-TNN's published MAPE and RMSE under it."""
    counts = hangzhou(folder)
    stations, times, days = counts.shape
    whole_days = np.random.RandomState(1000).rand(stations, days) > 0.7
    blocks = np.random.RandomState(1000).rand(times * days // 6) > 0.3
    for name, mask, published in (
        ("30% at random", metro_mask(counts, 0.3), (18.63, 24.95)),
        ("70% at random", metro_mask(counts, 0.7), (20.16, 29.55)),
        ("70% of station-days", whole_days[:, None], (22.64, 41.83)),
        ("30% in black-outs of 6 steps", blocks.repeat(6).reshape(days, times).T, (21.37, 29.28)),
    ):
        yield name, counts, mask & (counts > 0), published


def metro_scores(filled, counts, mask):
    hidden = ~mask & (counts > 0)
    misses = (filled - counts)[hidden]
    return f"{100 * np.mean(np.abs(misses) / counts[hidden]):.2f} / {np.sqrt(np.mean(misses**2)):.2f}"


def metro(folder):
    print_head("Hangzhou, missing", "tnet, MAPE / RMSE", "LRTC-TNN, as published", "Chose")
    for name, counts, mask, published in metro_cases(folder):
        result = tnet.complete(np.where(mask, counts, np.nan))
        print_row(
            name,
            metro_scores(result.filled, counts, mask),
            "{} / {}".format(*published),
            chosen(result.report),
        )


def air_case(folder):
    """AQI-36, its fuller twin, and the cells that only the twin has in every third month."""
    gappy, truth = (
        pd.read_csv(folder / "sensors" / f"pm25_{name}.txt", index_col=0, parse_dates=True)
        for name in ("missing", "ground")
    )
    return (
        gappy,
        truth.to_numpy(),
        (gappy.isna() & truth.notna()).to_numpy() & (gappy.index.month % 3 == 0)[:, None],
    )


def sea_case(folder):
    """The three clearest days under the clouds of the fifth to seventh clearest."""
    import xarray as xr

    sea = xr.load_dataset(folder / "cubes" / "alboranSST_small.nc")
    truth = sea["SST"].where(sea["mask"] == 1)
    clearest = np.argsort(-truth.notnull().sum(truth.dims[1:]).to_numpy(), kind="stable")
    hidden = np.zeros(truth.shape, bool)
    hidden[clearest[:3]] = (truth[clearest[:3]].notnull().to_numpy()) & truth[
        clearest[4:7]
    ].isnull().to_numpy()
    return truth.where(~hidden), truth.to_numpy(), hidden


def outages(folder):
    print_head("Real gaps", "Score", "tnet", "Plain fill", "Chose")
    for name, (gappy, truth, hidden), score, power in (
        ("AQI-36", air_case(folder), "MAE", 1),
        ("Alboran Sea", sea_case(folder), "RMSE, °C", 2),
    ):
        results = tnet.complete(gappy), tnet.complete(gappy, solver="plain")
        errors = (
            np.mean(np.abs(np.asarray(r.filled) - truth)[hidden] ** power) ** (1 / power) for r in results
        )
        print_row(name, score, *(f"{error:#.4g}" for error in errors), chosen(results[0].report))


def spike_cases():
    rng = np.random.default_rng(100)
    cube = topologies.star((30,) * 3, 3, hub="diagonal").random(100).to_dense()
    noisy = cube + 0.01 * cube.std() * rng.standard_normal(cube.shape)
    photo = samples.chelsea()[60:220, 120:280].astype(float)
    for name, truth, clean, wrong, share in (
        (
            "CP, 30³, 5% spikes of 20σ, RE",
            cube,
            noisy,
            noisy + 20 * cube.std() * rng.choice([-1, 1], cube.shape),
            0.3,
        ),
        ("Picture, 5% salt and pepper, RE", photo, photo, rng.choice([0.0, 255.0], photo.shape), 0.5),
    ):
        mask, bad = rng.random(truth.shape) < share, rng.random(truth.shape) < 0.05
        yield name, truth, clean, np.where(bad, wrong, clean), mask, bad


def spikes(_):
    print_head(
        "Outliers", "Default", '`loss="squares"`', "Without the outliers", "Outliers marked", "Others marked"
    )
    for name, truth, clean, data, mask, bad in spike_cases():
        results = (
            tnet.complete(data, mask),
            tnet.complete(data, mask, loss="squares"),
            tnet.complete(clean, mask),
        )
        errors = (f"{relative_error(result.filled[~mask], truth[~mask]):.4f}" for result in results)
        print_row(name, *errors, *(f"{results[0].outliers[mask & part].mean():.1%}" for part in (bad, ~bad)))


PLANTED = (
    ("CP, 30³, rank 5", topologies.star((30,) * 3, 5, hub="diagonal")),
    ("Train, 8⁵, rank 3", topologies.path((8,) * 5, 3)),
    ("Ring, 8⁵, rank 3", topologies.cycle((8,) * 5, 3)),
    ("3×3 grid, 4⁹, rank 2", topologies.grid((4,) * 9, 2)),
)


def planted(_):
    print_head("Planted, 20% observed, topology not given", "Worst RE of 3 seeds", "Found")
    for name, network in PLANTED:
        errors, found = [], set()
        for seed in range(100, 103):
            truth = network.random(seed).to_dense()
            result = tnet.complete(truth, random_mask(truth.shape, 0.2, seed))
            errors.append(relative_error(result.filled, truth))
            found.add(f"{result.report.topology} rank {result.report.rank}")
        print_row(name, f"{max(errors):.0e}", ", ".join(sorted(found)))


def published(folder):
    """Cases with others' published figures. The pictures and the car parks' mask were never tuned on."""
    print_head("Case", "tnet", "Published", "Chose")
    for name, share in (("09", 50), ("butterfly_gray", 75), ("butterfly_color", 80)):
        ends = ("", f"_{share}_mask", f"_{share}_ircnn")
        truth, mask, theirs = (
            np.asarray(tnet.read(folder / "published" / f"{name}{end}.png")) for end in ends
        )
        result = tnet.complete(truth, mask > 0)
        print_row(
            name,
            f"{psnr(result.filled, truth):.2f} dB",
            f"{psnr(theirs, truth):.2f} dB, IRCNN",
            chosen(result.report),
        )
    news = np.asarray(tnet.read(folder / "published" / "news.mat", variable="X"), float)
    news *= 255 / news.max()
    for options, theirs in (({}, "32.04 dB, RGTN"), ({"topology": "fctn"}, "29.52 dB, FCTN")):
        result = tnet.complete(news, random_mask(news.shape, 0.1), **options)
        score = np.mean(10 * np.log10(255**2 / np.mean((result.filled - news) ** 2, axis=(0, 1))))
        print_row(f"news, {options}", f"{score:.2f} dB", theirs, chosen(result.report))
    parks = np.asarray(tnet.read(folder / "sensors" / "Birmingham_tensor.mat", variable="tensor"), float)
    result = tnet.complete(parks := parks.transpose(0, 2, 1), mask := metro_mask(parks, 0.4))
    print_row(
        "Birmingham", metro_scores(result.filled, parks, mask), "3.44 / 18.19, BTMF", chosen(result.report)
    )


def intervals(folder):
    print_head("Data", "Hidden entries inside their 90% interval")
    lena, cube, counts = pictures(folder)["lena"], jasper(folder), hangzhou(folder)
    for name, truth, mask in (
        ("lena, 10% of entries", lena, random_mask(lena.shape, 0.1)),
        ("lena, text mask", lena, np.broadcast_to(text_mask(folder)[..., None], lena.shape)),
        ("Jasper Ridge, 10%", cube, random_mask(cube.shape, 0.1)),
        ("Hangzhou, 70% missing", np.where(counts > 0, counts, np.nan), metro_mask(counts, 0.7)),
    ):
        result = tnet.complete(np.where(mask, truth, np.nan), interval=0.9)
        inside = (result.lower <= truth) & (truth <= result.upper)
        print_row(name, f"{inside[~mask & ~np.isnan(truth)].mean():.1%}")


PARTS = {
    part.__name__: part
    for part in (
        classic,
        alone,
        cubes,
        metro,
        outages,
        spikes,
        other_pictures,
        laboratory,
        planted,
        published,
        intervals,
    )
}


def main():
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    given = options.parse_args()
    print(machine())
    for name in given.only:
        PARTS[name](given.data)


if __name__ == "__main__":
    main()
