"""Calls that people really make, each with its time and error beside the last release's.

The release is built from git into a temporary folder. Each side runs in a process of its own, one at a time.
"""

import json
import time

import cases
import numpy as np
from common import (
    RELEASE,
    ROOT,
    hangzhou,
    jasper,
    machine,
    measured,
    parser,
    pictures,
    print_head,
    print_row,
    random_mask,
    text_mask,
)

import tnet
from tnet import topologies


def completions(folder):
    found, cube, counts = pictures(folder), jasper(folder), hangzhou(folder)
    lena = cases.scattered("lena", found["lena"], 0.2)
    metro = cases.scattered("Hangzhou", np.where(counts > 0, counts, np.nan), 0.3)
    small = {case.name: case for case in cases.small_tables(folder)}
    planted = {case.source: case for case in cases.planted(folder)}
    yield from (
        lena,
        lena.named(interval=0.9),
        lena.named(topology="grid"),
        lena.named(topology="tt", rank=10),
    )
    yield cases.hidden_from("house", "text", found["house"], text_mask(folder))
    yield cases.scattered("Jasper Ridge", cube, 0.1)
    yield cases.scattered("news", cases.news(folder), 0.1)
    # The paper's experiment, cut to a few sweeps' worth of data. The loss is left out of the second.
    paper = cases.scattered("Jasper Ridge, 30×30", cube[:30, :30], 0.1)
    yield from (paper.named(topology="grid:3x2", rank=3, **loss) for loss in ({"loss": "squares"}, {}))
    yield from (
        metro,
        metro.named(budget=3),
        metro.named(budget=4, validate=True),
        metro.named(topology="cp", rank=10),
    )
    yield from (small[name] for name in ("CO2, runs", "Seattle weather, scattered", "wine, scattered"))
    yield small["US economy, scattered"].named(validate=True)
    yield next(cases.records(folder))
    yield cases.uneven(20_000)
    yield from (planted[name] for name in ("Ring, 8⁵, rank 3", "noisy CP", "CP, 30³, 5% spikes of 20σ"))


def calls(folder):
    """Each name with a function that makes the call and returns its error."""
    for case in completions(folder):
        yield case.name, lambda c=case: c.error(np.asarray(tnet.complete(c.data, **c.arguments).filled))
    ring = topologies.cycle((6,) * 5, 2).random(0).to_dense()
    seen, crop = random_mask(ring.shape, 0.3), jasper(folder)[:50, :50, ::2]
    table = next(cases.records(folder))
    yield "compare, a ring of 6⁵", lambda: tnet.compare(ring, seen, seeds=1, n_jobs=1).best.error
    yield "search, the same", lambda: tnet.search(ring, seen).graph.graph["error"]
    yield "decompose, a train within 3%", lambda: tnet.decompose(crop, "tt", tolerance=0.03).n_parameters
    yield "Imputer, UCI concrete", lambda: table.error(tnet.Imputer().fit_transform(table.data))


def run_here(given):
    tnet.complete(
        np.where(random_mask((48, 48), 0.5), np.add.outer(*np.random.default_rng(0).random((2, 48))), np.nan)
    )
    for name, call in calls(given.data):
        if given.only is None or any(word in name for word in given.only):
            started = time.perf_counter()
            result = float(call())
            print(json.dumps([name, time.perf_counter() - started, result]), flush=True)


def main():
    options = parser(__doc__)
    options.add_argument(
        "--only", nargs="+", metavar="WORD", help="the calls with one of these in their name"
    )
    options.add_argument("--here", action="store_true", help="run in this process, and print JSON")
    given = options.parse_args()
    if given.here:
        run_here(given)
        return
    rows = zip(measured(__file__, ROOT), measured(__file__), strict=True)
    print(machine())
    print_head("Call", "Seconds", f"{RELEASE}, s", "Error", f"{RELEASE}, error")
    for (title, seconds, error), (_, before, error_before) in rows:
        print_row(title, f"{seconds:.2f}", f"{before:.2f}", f"{error:.4g}", f"{error_before:.4g}")


if __name__ == "__main__":
    main()
