"""Whether loops pay: the smallest networks for real tensors, and the search for planted graphs."""

import json
import math
import time
import timeit

import networkx as nx
import numpy as np
from common import RELEASE, ROOT, jasper, machine, measured, parser, print_head, print_row, random_mask, timed
from scipy.io import loadmat

import tnet
from tnet import topologies
from tnet.core.observations import Observations
from tnet.solvers import ALS, Task

TREES = ("tt", "tucker", "ht")
PARTS = ("real", "whole", "half", "grids", "counts")


def tensors(folder):
    """Each with its tolerance."""
    metro, parks, taxis = (
        loadmat(folder / f"{name}_tensor.mat")["tensor"].astype(float)
        for name in ("cubes/Hangzhou", "sensors/Birmingham", "sensors/NYC")
    )
    yield "news", loadmat(folder / "published" / "news.mat")["X"].astype(float)[::2, ::2, :, :24], 0.05
    yield "Hangzhou", metro[:, :21].reshape(80, 3, 7, 18, 6), 0.15
    yield "Jasper Ridge", jasper(folder)[:50, :50, ::2], 0.03
    yield "Birmingham", parks.reshape(30, 11, 7, 18), 0.08
    yield "New York taxis", taxis[:, :, :336].reshape(30, 30, 14, 24), 0.27


def run_real(folder):
    print_head("Tensor", "Tolerance", "Best tree", "Ring", "Seconds", "Any graph", "Seconds")
    logs = []
    for name, data, tolerance in tensors(folder):
        tree = min(tnet.decompose(data, own, tolerance=tolerance).n_parameters for own in TREES)
        row = []
        for topology in ("tr", "auto"):
            model, seconds = timed(lambda: tnet.decompose(data, topology, tolerance=tolerance))  # noqa: B023
            assert np.linalg.norm(model.to_dense() - data) <= tolerance * np.linalg.norm(data)
            row += [f"{model.n_parameters:,}", f"{seconds:.0f}"]
        logs.append(math.log(model.n_parameters / tree))
        print_row(name, tolerance, f"{tree:,}", *row)
    print(f"\nAny graph over the best tree, as a geometric mean: {math.exp(np.mean(logs)):.3f}")


def two_loops(seed):
    graphs = (nx.gnm_random_graph(7, 8, 1000 * seed + k) for k in range(1000))
    return next(graph for graph in graphs if nx.is_connected(graph))


GRAPHS = {
    "ring of 8": lambda seed: nx.cycle_graph(8),
    "3×3 grid": lambda seed: nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)),
    "7 nodes, two loops": two_loops,
}


def planted(name, seed, share):
    """Whether the search finds the true size or less, and its seconds."""
    graph = GRAPHS[name](seed)
    network = topologies.from_graph(graph, (4,) * len(graph), 2)
    truth = network.random(seed).to_dense().transpose(np.random.default_rng(seed).permutation(len(graph)))
    data = np.where(random_mask(truth.shape, share, seed), truth, np.nan)
    found, seconds = timed(lambda: tnet.search(data, **{"tolerance": 1e-4} if share == 1 else {}))
    return found.n_parameters <= network.n_parameters and found.graph.graph["error"] < 1e-3, seconds


def run_planted(share):
    print_head(f"Planted, {share:.0%} observed", "Found, of 10", "Median seconds")
    for name in GRAPHS:
        found, seconds = np.transpose([planted(name, seed, share) for seed in range(10)])
        print_row(name, int(found.sum()), f"{np.median(seconds):.0f}")


def run_counts():
    """Poisson CP of rank 5 from the non-zero counts, beside pyttb's `cp_apr` at its defaults."""
    import pyttb

    print_head("Counts", "Method", "Relative error of the rates", "Seconds")
    for size, count in ((40, 10_000), (100, 50_000)):
        rng = np.random.default_rng(0)
        factors = rng.dirichlet(np.full(size, 0.3), (3, 5))
        terms = rng.integers(5, size=count)
        events = [(own.cumsum(axis=1)[terms] < rng.random((count, 1))).sum(axis=1) for own in factors]
        indices, counts = np.unique(np.transpose(events), axis=0, return_counts=True)
        rates, shape = count / 5 * np.einsum("ri,rj,rk->ijk", *factors), (size,) * 3
        entries, theirs = (
            tnet.Entries(indices, counts, shape),
            pyttb.sptensor(indices, counts[:, None] * 1.0, shape),
        )
        np.random.seed(0)
        for name, call, dense in (
            (
                "tnet",
                lambda e=entries: tnet.decompose(e, "cp", 5, unlisted=0, loss="poisson"),
                tnet.Model.to_dense,
            ),
            ("pyttb", lambda t=theirs: pyttb.cp_apr(t, 5, printitn=0)[0], lambda model: model.double()),
        ):
            model, seconds = timed(call)
            error = np.linalg.norm(dense(model) - rates) / np.linalg.norm(rates)
            print_row(f"{size}³, {len(counts):,} non-zero", name, f"{error:.4f}", f"{seconds:.2f}")


GRIDS = ((4, 3, 30_000, 4), (3, 2, 13_000, 13))  # side, rank, entries, sweeps


def sweep_seconds(side, rank, count, sweeps, fits=5):
    """The mean of all sweeps but the first, on a planted model with 10% noise, in the best of some fits."""
    rng, network = np.random.default_rng(0), topologies.grid((4,) * side**2, rank)
    indices = np.transpose(np.unravel_index(rng.choice(4**side**2, count, replace=False), network.shape))
    values = network.random(1).at(indices)
    values += 0.1 * values.std() * rng.standard_normal(count)
    data, seconds = Observations.from_entries(tnet.Entries(indices, values, network.shape)), []
    for times in ([] for _ in range(fits)):
        task = Task(
            data,
            network,
            tnet.Fold(network.shape),
            progress=lambda *_, t=times: t.append(time.perf_counter()),
        )
        ALS(sweeps, tolerance=0, start="random", restarts=0).fit(task)
        seconds.append(np.diff(times).mean())
    return min(seconds)


def run_grids():
    from tnet.core.contraction import compiled

    flops, run, matrix = [0], compiled.run, np.ones((1000, 1000))
    peak = 2e9 / min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=5))

    def counted(name, *arguments):
        """The products at entries, and one triangle of each Gram matrix."""
        if name in ("multiply", "normal_equations") and arguments[4] is not None:
            width = arguments[4][..., 0].size * arguments[5]
            flops[0] += (
                len(arguments[1]) * width * (2 * arguments[4].shape[2] + (width + 3) * (name != "multiply"))
            )
        return run(name, *arguments)

    print_head("A sweep", "ms", f"{RELEASE}, ms", "44d888c, ms", "Share of the peak")
    compiled.run = counted
    for grid, *times in zip(
        GRIDS, measured(__file__, ROOT), measured(__file__), measured(__file__, commit="44d888c"), strict=True
    ):
        flops[0] = 0
        sweep_seconds(*grid, fits=1)
        share = flops[0] / grid[3] / times[0] / peak
        print_row(
            "{0}×{0} grid, rank {1}, {2:,} entries".format(*grid),
            *(f"{1e3 * own:.1f}" for own in times),
            f"{share:.0%}",
        )
    compiled.run = run


def main():
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options.add_argument("--here", action="store_true", help="print the grids' seconds as JSON")
    given = options.parse_args()
    if given.here:
        print(*(json.dumps(sweep_seconds(*grid, fits=2 if grid[0] > 3 else 9)) for grid in GRIDS), sep="\n")
        return
    print(machine())
    runs = (
        lambda: run_real(given.data),
        lambda: run_planted(1),
        lambda: run_planted(0.5),
        run_grids,
        run_counts,
    )
    for part in given.only:
        runs[PARTS.index(part)]()


if __name__ == "__main__":
    main()
