"""Tables of records with 30% of cells hidden: numbers beside published figures, and words beside forests.

The protocol is that of Yu et al., "M³-Impute" (2024): drop the last column, scale each to [0, 1], and hide
cells at random. The rows are also shuffled. The density's settings were picked on the first seven tables.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import machine, parser, print_head, print_row, timed

import tnet

HIDDEN = 0.3
# Ten times the MAE of M³-Impute, from its paper.
PUBLISHED = {
    **{"yacht": 1.33, "concrete": 0.71, "housing": 0.59, "energy": 1.31, "wine": 0.59, "airfoil": 1.09},
    **{"german": 1.87, "power": 0.99, "letter": 0.52, "spam": 0.16, "breast": 0.36, "diabetes": 1.29},
}
FOREST_ROUNDS, TREES = 5, 100


def numeric_case(folder, name, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.permutation(np.loadtxt(folder / "records" / f"{name}.txt.gz")[:, :-1])
    truth = (truth - truth.min(axis=0)) / np.ptp(truth, axis=0).clip(1e-12)
    return truth, rng.random(truth.shape) < HIDDEN


def mixed_case(folder, name, seed):
    rng = np.random.default_rng(seed)
    truth = pd.read_csv(folder / "records" / f"{name}.csv").drop(columns="cabin", errors="ignore")
    truth = truth.sample(frac=1, random_state=seed, ignore_index=True)
    return truth, (rng.random(truth.shape) < HIDDEN) & truth.notna().to_numpy()


def words_in(frame):
    return [name for name, column in frame.items() if column.dtype.kind not in "iuf"]


def forests(gappy):
    """As missForest (Stekhoven and Bühlmann, 2012): each column in turn from the others."""
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    words = words_in(gappy)
    filled = gappy.fillna({k: own.mode()[0] if k in words else own.mean() for k, own in gappy.items()})
    for _ in range(FOREST_ROUNDS):
        for name in gappy.isna().sum().loc[lambda counts: counts > 0].sort_values().index:
            others, gaps = pd.get_dummies(filled.drop(columns=name)), gappy[name].isna()
            kind = RandomForestClassifier if name in words else RandomForestRegressor
            forest = kind(TREES, max_features="sqrt", random_state=0).fit(others[~gaps], filled[name][~gaps])
            filled.loc[gaps, name] = forest.predict(others[gaps])
    return filled


def miceforest(gappy):
    """Without mean matching, which would add noise to each fill."""
    from miceforest import ImputationKernel

    frame = gappy.astype(dict.fromkeys(words_in(gappy), "category")).rename(columns=str)
    kernel = ImputationKernel(frame, mean_match_candidates=0, random_state=0)
    kernel.mice(FOREST_ROUNDS, num_threads=1)
    return kernel.complete_data().set_axis(gappy.columns, axis=1)


def hyperimpute(gappy):
    from hyperimpute.plugins.imputers import Imputers

    return Imputers().get("hyperimpute").fit_transform(gappy.copy())


def iterative(gappy):
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    return IterativeImputer(random_state=0).fit_transform(gappy)


def numbers(folder, peers, names):
    print_head(
        "Table",
        "10 × MAE of medians",
        "Over M³-Impute",
        "10 × RMSE",
        "Seconds",
        *(f"{p.__name__}: MAE, RMSE, s" for p in peers),
    )
    ratios = []
    for name in names:
        truth, hidden = numeric_case(folder, name)
        gappy = np.where(hidden, np.nan, truth)

        def errors(filled, truth=truth, hidden=hidden):
            misses = (np.asarray(filled, float) - truth)[hidden]
            return 10 * np.abs(misses).mean(), 10 * np.sqrt(np.mean(misses**2))

        mean, seconds = timed(partial(tnet.complete, gappy))
        absolute = errors(tnet.complete(gappy, estimate="median").filled)[0]
        ratios.append(absolute / PUBLISHED[name])
        theirs = (timed(partial(peer, pd.DataFrame(gappy))) for peer in peers)
        cells = ("{:.2f}, {:.2f}, {:.1f}".format(*errors(filled), own) for filled, own in theirs)
        print_row(
            name,
            f"{absolute:.2f}",
            f"{ratios[-1]:.2f}",
            f"{errors(mean.filled)[1]:.3f}",
            f"{seconds:.1f}",
            *cells,
        )
    print(f"\nGeometric mean over M³-Impute: {np.exp(np.log(ratios).mean()):.3f}\n")


def mixed(folder, peers, seeds=3):
    print_head("Table", "Method", "Wrong categories", "RMSE, in standard deviations", "Seconds")
    for name in ("titanic", "penguins"):
        for method in (lambda gappy: tnet.complete(gappy).filled, forests, *peers):
            scores = []
            for seed in range(seeds):
                truth, hidden = mixed_case(folder, name, seed)
                filled, seconds = timed(partial(method, truth.mask(hidden)))
                is_word = truth.columns.isin(words_in(truth))
                wrong = (filled.to_numpy(object) != truth.to_numpy(object))[hidden & is_word]
                misses = ((filled.loc[:, ~is_word] - (own := truth.loc[:, ~is_word])) / own.std()).to_numpy(
                    float
                )
                scores.append([wrong.mean(), np.sqrt(np.mean(misses[hidden[:, ~is_word]] ** 2)), seconds])
            print_row(
                name,
                method.__name__.replace("<lambda>", "tnet"),
                *(f"{own:.3f}" for own in np.mean(scores, axis=0)),
            )


def speed(folder):
    print_head("Rows × columns", "Seconds")
    german, letter = (
        np.where(h, np.nan, t) for t, h in (numeric_case(folder, n) for n in ("german", "letter"))
    )
    for table in (german[:, :20], letter[:5000], letter, np.vstack([letter, letter[::-1, ::-1]] * 2)):
        print_row("{:,} × {}".format(*table.shape), f"{timed(partial(tnet.complete, table))[1]:.1f}")


def main():
    options = parser(__doc__)
    options.add_argument(
        "--only", nargs="+", default=["numbers", "mixed", "speed"], choices=["numbers", "mixed", "speed"]
    )
    options.add_argument("--tables", nargs="+", default=list(PUBLISHED), choices=PUBLISHED)
    options.add_argument("--peers", nargs="*", default=[], choices=["iterative", "miceforest", "hyperimpute"])
    given = options.parse_args()
    peers = [globals()[name] for name in given.peers]
    warnings.simplefilter("ignore")
    print(machine())
    if "numbers" in given.only:
        numbers(given.data, peers, given.tables)
    if "mixed" in given.only:
        mixed(given.data, [peer for peer in peers if peer is miceforest])
    if "speed" in given.only:
        speed(given.data)


if __name__ == "__main__":
    main()
