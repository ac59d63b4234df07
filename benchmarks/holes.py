"""Wide holes in photographs and video beside the peers, and the coverage of multiple imputation.

The fills are saved under results/holes, since scores cannot judge texture.
"""

import json
import resource

import cases
import numpy as np
import pandas as pd
from common import RELEASE, RESULTS, machine, measured, parser, print_head, print_row, timed
from PIL import Image
from scipy import ndimage, stats
from skimage import data as samples
from skimage.restoration import inpaint_biharmonic

import tnet

PARTS = ("photographs", "large", "video", "coverage")
INSIDE = 6  # detail is measured further than this from a hole's rim


def ellipses(shape, seed):
    """Four holes of 40 to 72 pixels, one in each quarter."""
    rng, (rows, columns) = np.random.default_rng(seed), np.indices(shape)
    hole = np.zeros(shape, bool)
    for corner in np.ndindex(2, 2):
        y, x = (np.array(corner) + rng.uniform(0.3, 0.7, 2)) * shape / 2
        a, b = rng.uniform(20, 36, 2)
        hole |= ((rows - y) / a) ** 2 + ((columns - x) / b) ** 2 < 1
    return hole


def photographs(folder):
    found = {path.stem: np.asarray(Image.open(path)) for path in sorted(folder.glob("holes/kodim*.png"))}
    found |= {name: getattr(samples, name)() for name in ("astronaut", "coffee", "chelsea", "rocket")}
    found["motorcycle"] = samples.stereo_motorcycle()[0]
    for seed, (name, truth) in enumerate(found.items()):
        yield name, truth, ellipses(truth.shape[:2], seed)


def ours(picture, hole, estimate=None):
    options = {} if estimate is None else {"estimate": estimate}
    return tnet.complete(np.where(hole[..., None], np.nan, picture), **options).filled


def biharmonic(picture, hole):
    return inpaint_biharmonic(np.where(hole[..., None], 0.0, picture), hole, channel_axis=-1)


def patchmatch(picture, hole):
    from patchmatch_cython import inpaint_pyramid

    return inpaint_pyramid(picture * ~hole[..., None], hole, patch_size=7)


def shiftmap(picture, hole):
    import cv2

    lab = cv2.cvtColor(picture * ~hole[..., None], cv2.COLOR_RGB2Lab)
    filled = np.zeros_like(lab)
    cv2.xphoto.inpaint(lab, (~hole * 255).astype(np.uint8), filled, cv2.xphoto.INPAINT_SHIFTMAP)
    return np.where(hole[..., None], cv2.cvtColor(filled, cv2.COLOR_Lab2RGB), picture)


METHODS = {
    "tnet, mean": ours,
    "tnet, draw": lambda picture, hole: ours(picture, hole, "draw"),
    "Biharmonic": biharmonic,
    "PatchMatch": patchmatch,
    "ShiftMap": shiftmap,
}


def psnr(filled, truth, hole):
    return float(10 * np.log10(255**2 / np.mean((np.clip(filled, 0, 255) - truth.astype(float))[hole] ** 2)))


def detail(filled, truth, hole):
    """The mean gradient of the grey picture well inside the holes, over the truth's."""
    deep = ndimage.distance_transform_edt(hole) > INSIDE
    ours, true = (
        np.hypot(*np.gradient(np.mean(picture, axis=-1)))[deep].mean() for picture in (filled, truth)
    )
    return float(ours / true)


def save(filled, name):
    (RESULTS / "holes").mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.clip(filled, 0, 255).round().astype(np.uint8)).save(RESULTS / "holes" / f"{name}.png")


def scores(folder, title, method):
    for name, truth, hole in photographs(folder):
        filled, seconds = timed(lambda: method(truth, hole))  # noqa: B023
        save(filled, f"{name} {title}")
        yield psnr(filled, truth, hole), detail(filled, truth, hole), seconds


def run_photographs(folder, titles):
    print_head("Method", "dB", "Detail", "Seconds", "dB of each")
    for title in titles:
        rows = np.array(
            measured(__file__) if title == RELEASE else list(scores(folder, title, METHODS[title]))
        )
        each = " ".join(f"{value:.1f}" for value in rows[:, 0])
        print_row(title, *(f"{value:.2f}" for value in rows.mean(axis=0)), each)
    for name in ("library", "vase"):
        picture = np.asarray(Image.open(folder / "holes" / f"{name}.png").convert("RGB"))
        hole = np.asarray(Image.open(folder / "holes" / f"{name}_mask.png").convert("L")) < 128
        for title in set(titles) - {RELEASE}:
            save(METHODS[title](picture, hole), f"{name} {title}")


def run_large(folder):
    """Run this part alone, since the peak of memory is that of the whole process."""
    picture = np.asarray(Image.open(folder / "holes" / "kodim01.png").resize((4000, 3000)))
    hole = np.hypot(
        *(axis - centre for axis, centre in zip(np.ogrid[:3000, :4000], (1500, 1800), strict=True))
    )
    result, seconds = timed(lambda: tnet.complete(picture, hole > 150, estimate="draw").filled)
    save(result[1000:2000, 1300:2300], "12 megapixels")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"\nA 300-pixel hole in 12 megapixels, drawn: {seconds:.1f} s, {peak:.2f} GB")


def run_video(folder):
    photograph = np.asarray(Image.open(folder / "holes" / "kodim05.png").resize((384, 256)), float)
    shots = {
        "panning": np.stack([photograph[50 + t // 2 :, 40 + 3 * t :][:144, :192] for t in range(25)]),
        "news": np.moveaxis(cases.news(folder)[..., :25], -1, 0),
    }
    print_head(
        "A logo of 24×48 on 25 frames", "Method", "dB", "Change between frames, over the truth's", "Seconds"
    )
    for name, truth in shots.items():
        truth = truth * (255 / truth.max())
        hole = np.zeros(truth.shape[:3], bool)
        hole[:, 20:44, 110:158] = True
        methods = {title: METHODS[title] for title in ("tnet, mean", "tnet, draw")}
        methods["Biharmonic, by frame"] = lambda video, holes: np.stack(list(map(biharmonic, video, holes)))
        for title, method in methods.items():
            filled, seconds = timed(lambda: method(truth, hole))  # noqa: B023
            save(np.hstack(filled[::6]), f"{name} {title}")
            ours, true = (np.abs(np.diff(video, axis=0))[hole[1:]].mean() for video in (filled, truth))
            print_row(name, title, f"{psnr(filled, truth, hole):.1f}", f"{ours / true:.2f}", f"{seconds:.1f}")


def covers(estimates, variances, truth, freedom):
    """Whether Rubin's 95% interval holds the truth, with Barnard and Rubin's degrees of freedom."""
    count, between = len(estimates), np.var(estimates, ddof=1) * (1 + 1 / len(estimates))
    total = np.mean(variances) + between
    share = between / total
    freedom = 1 / (share**2 / (count - 1) + (freedom + 3) / ((freedom + 1) * freedom * (1 - share)))
    return abs(np.mean(estimates) - truth) <= stats.t.ppf(0.975, freedom) * np.sqrt(total)


def run_coverage(tables=300, rows=200):
    hits = []
    for seed in range(tables):
        rng = np.random.default_rng(seed)
        x, z, noise = rng.normal(size=(3, rows))
        y = 1 + 0.6 * x + 0.3 * z + 0.8 * noise
        y[rng.random(rows) < 1 / (1 + np.exp(0.7 - 1.2 * x))] = np.nan
        draws = tnet.complete(pd.DataFrame({"x": x, "y": y, "z": z}), seed=seed).draws(20, seed)
        lines = [stats.linregress(draw.x, draw.y) for draw in draws]
        mean = covers([draw.y.mean() for draw in draws], [draw.y.sem() ** 2 for draw in draws], 1, rows - 1)
        hits.append((mean, covers([a.slope for a in lines], [a.stderr**2 for a in lines], 0.6, rows - 2)))
    mean, slope = np.mean(hits, axis=0)
    print(f"\nOf {tables} intervals of 95%, {mean:.1%} cover the mean and {slope:.1%} the slope.")


def main():
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options.add_argument("--methods", nargs="+", choices=[*METHODS, RELEASE], default=[*METHODS, RELEASE])
    options.add_argument("--here", action="store_true", help="print the default's scores as JSON")
    given = options.parse_args()
    if given.here:
        for row in scores(given.data, RELEASE, ours):
            print(json.dumps(row), flush=True)
        return
    print(machine())
    if "large" in given.only:
        run_large(given.data)
    if "photographs" in given.only:
        run_photographs(given.data, given.methods)
    if "video" in given.only:
        run_video(given.data)
    if "coverage" in given.only:
        run_coverage()


if __name__ == "__main__":
    main()
