"""The compiled loops: their share of the processor's peak, their gain from a thread, and other compilers."""

import time
import timeit

import numpy as np
from common import machine, parser, print_head, print_row, random_mask
from mosaics import mosaic
from threadpoolctl import threadpool_limits

import tnet
from tnet.core.contraction import cholesky, compiled, slices
from tnet.core.contraction.products import Gathered, Product
from tnet.core.contraction.tensor import Tensor
from tnet.core.observations import Observations
from tnet.solvers.als.loss import Loss
from tnet.solvers.als.sweep import sweep
from tnet.solvers.patches.geometry import Geometry
from tnet.solvers.patches.matching import Guide
from tnet.solvers.patches.prior import Prior
from tnet.solvers.patches.stacks import add_estimates

rng = np.random.default_rng(0)


def best(function, runs=7, clock=time.process_time):
    return min(timeit.repeat(function, timer=clock, repeat=runs, number=1))


def in_numpy(function):
    before, compiled.in_use = compiled.in_use, "numpy"
    seconds = best(function, 2)
    compiled.in_use = before
    return seconds


def matrix_product(dtype, side=1000):
    a, out = np.ones((side, side), dtype), np.empty((side, side), dtype)
    b = a.copy()
    return lambda: np.matmul(a, b, out=out), 2 * side**3


def table(height, dtype, **sizes):
    return Tensor(rng.standard_normal((height, *sizes.values())).astype(dtype), (-1, *map(ord, sizes)))


def rows_of(height, count):
    return rng.integers(height, size=count, dtype=np.int32)


def gram(rows, slice_count):
    """Its flops are those of one triangle and the right-hand side."""
    starts = np.linspace(0, len(rows), slice_count + 1).astype(np.int64)
    values = np.ones(len(rows), rows.dtype)
    return lambda: slices.normal_equations(rows, starts, values), len(rows) * rows.width * (rows.width + 3)


def cp_rows(dtype):
    x, y = (table(1000, dtype, r=10) for _ in range(2))
    return Product(x, rows_of(1000, 10**6), y, rows_of(1000, 10**6), frozenset([ord("r")]))


def products():
    x, y, count = table(1000, float, a=4, b=4), table(100, float, b=4, c=4), 20_000
    rows = Product(x, rows_of(1000, count), y, rows_of(100, count), frozenset(map(ord, "ac")))
    return rows.table, 2 * rows.steps * count


def solves(order, count):
    roots = rng.standard_normal((count, order, 2 * order))
    matrices, sides = roots @ roots.swapaxes(1, 2), np.ones((count, order))
    return lambda: cholesky.solve(matrices, sides), count * (order**3 / 3 + 2 * order**2)


def patches():
    """The search and the solves of one round on a picture with half of its pixels."""
    picture = (mosaic(256, 256).astype(np.float32) - 128) / 64
    mask = np.repeat(random_mask((256, 256, 1), 0.5), 3, axis=2)
    geometry = Geometry(picture, mask, (0, 1), None, None)
    x, references = geometry.arranged(picture), geometry.references(rng)
    guide, prior = Guide(x, geometry), Prior(x, geometry, 0.01, 0.05)
    members, sums = guide.members(references), np.zeros((4, x.shape[1]), np.float32)
    size, known = geometry.offsets.size, geometry.known
    each = 3 * geometry.stack * size**2 + geometry.filled * (known**3 / 3 + 6 * known * (known + size))
    searching = 3 * len(guide.offsets) * geometry.box.size
    return (
        (lambda: guide.members(references), len(references) * searching),
        (lambda: add_estimates(x, geometry, prior, members, sums), len(references) * each),
    )


def peak():
    """Useful flops on one thread, over those of a large matrix product in the same precision."""
    search, means = patches()
    loops = [
        ("Gather and Gram, CP of rank 10", "float64", gram(cp_rows(float), 1000)),
        ("Gather and Gram, CP of rank 10", "float32", gram(cp_rows(np.float32), 1000)),
        (
            "Gather and Gram, 64 unknowns",
            "float64",
            gram(Gathered(table(1000, float, r=64), rows_of(1000, 10**5)), 10),
        ),
        ("Values at entries, 4×4 by 4×4", "float64", products()),
        ("Cholesky solves, order 10", "float64", solves(10, 2000)),
        ("Cholesky solves, order 64", "float64", solves(64, 200)),
        ("Patches: search", "float32", search),
        ("Patches: conditional means", "float32", means),
    ]
    print_head("Loop", "Precision", "GFLOP/s", "Peak, GFLOP/s", "Share", "Times as fast as NumPy")
    with threadpool_limits(1):
        for name, dtype, (function, flops) in loops:
            product, most = matrix_product(dtype)
            seconds, top = best(function), most / best(product) / 1e9
            rate = flops / seconds / 1e9
            print_row(
                name,
                dtype,
                f"{rate:.1f}",
                f"{top:.0f}",
                f"{rate / top:.0%}",
                f"{in_numpy(function) / seconds:.1f}",
            )


def threads():
    network = tnet.topologies.star((1000,) * 3, 10, hub="diagonal")
    indices = np.unique(rng.integers(1000, size=(10**6, 3)), axis=0)
    data = Observations.from_entries(tnet.Entries(indices, network.random(1).at(indices), network.shape))
    loss, cores = Loss(data, network, tnet.Fold(network.shape)), network.random(2).arrays()
    print_head("Work", "One thread, ms", "Two threads, ms", "Gain")
    for name, function in (
        ("A sweep: CP, 1,000³, rank 10, 10⁶ entries", lambda: sweep(loss, cores, 0.01, 0.0, 1.0)),
        ("A product of two 1,000×1,000 matrices", matrix_product(float)[0]),
    ):
        seconds = []
        for count in (1, 2):
            with threadpool_limits(count):
                seconds.append(best(function, 15, time.perf_counter))
        print_row(name, *(f"{1000 * own:.1f}" for own in seconds), f"{seconds[0] / seconds[1]:.2f}")


TABLES = {part.__name__: part for part in (peak, threads)}

if __name__ == "__main__":
    options = parser(__doc__, data=False)
    options.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    chosen = options.parse_args().only
    print(f"{machine()}, {compiled.describe()}")
    for name in chosen:
        TABLES[name]()
