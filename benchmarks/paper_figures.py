"""The figures and tables of `paper.py`, from whichever fits have ended."""

import numpy as np
from matplotlib.figure import Figure
from paper_methods import REPORTED

import tnet

VARIANTS = {"printed": "as printed", "default": "tnet's defaults"}
SOLVERS = {"grid": "ALS-TG", "tr": "TR-ALS", "tt": "TT-ALS", "tucker": "Tucker-ALS"}


def where(records, **wanted):
    return [record for record in records if all(record.get(key) == value for key, value in wanted.items())]


def convergence(records, axes):
    for record in sorted(records, key=lambda record: record["share"]):
        axes.semilogy(range(1, len(record["history"]) + 1), record["history"], label=f"{record['share']:.0%}")
    axes.set(xlabel="sweep", ylabel="error on the observed entries", ylim=(1e-11, 3))
    axes.legend(title="observed", ncols=2)


def cross(records, axes):
    cells = [
        [where(records, data=data, method=method, rank=2) for method in SOLVERS.values()] for data in SOLVERS
    ]
    errors = np.array([[np.median([r["RE"] for r in cell] or np.nan) for cell in row] for row in cells])
    axes.imshow(np.log10(errors + 1e-16), cmap="Blues_r", vmin=-14, vmax=1)
    for (row, column), error in np.ndenumerate(errors):
        wins = sum(record["RE"] < 1e-6 for record in cells[row][column])
        text = f"{error:.2g}\n{wins} of {len(cells[row][column])}"
        axes.text(column, row, text, ha="center", va="center", color="white" if error < 1e-6 else "black")
    axes.set_xticks(range(4), [name.replace("-ALS", "").replace("ALS-", "") for name in SOLVERS.values()])
    axes.set_yticks(range(4), ["grid", "ring", "train", "Tucker"])
    axes.set(xlabel="fitted at rank 2 (median RE, recoveries)", ylabel="planted")


def tucker(records, axes):
    for method in ("ALS-TG", "TR-ALS", "TT-ALS"):
        points = sorted((r["rank"], r["RE"]) for r in where(records, data="tucker", method=method, seed=0))
        axes.semilogy(*np.reshape(points, (-1, 2)).T, "o-", label=method)
    axes.set(xlabel="rank", ylabel="RE on a planted Tucker tensor", xticks=range(2, 6))
    axes.legend()


def ranks(records, axes):
    for colour, method in enumerate(sorted({record["method"] for record in records})):
        for share, style in ((0.1, "-"), (0.2, "--"), (0.3, ":")):
            points = sorted((r["rank"], r["RE"]) for r in where(records, method=method, share=share))
            label = method if share == 0.1 else None
            axes.semilogy(*np.reshape(points, (-1, 2)).T, style, marker=".", color=f"C{colour}", label=label)
    axes.set(xlabel="rank (solid 10%, dashed 20%, dotted 30% observed)", ylabel="RE")
    axes.legend()


def table(name, records):
    lines = [f"### {name}", "", "| Method | Rank | Paper | As printed | Default |", "|---|---|---|---|---|"]
    for method, reported in REPORTED[name].items():
        cells = [
            " / ".join(str(rank or "–") for rank in reported),
            " / ".join(f"{e:.3f}" for e in reported.values()),
        ]
        for variant in VARIANTS:
            found = [where(records, method=method, rank=rank, variant=variant) for rank in reported]
            texts = [f"{one[0]['RE']:.3f}" if one else "not run" for one in found]
            cells.append(" / ".join(texts) if any(found) else "not run")
        lines.append(f"| {method} | {' | '.join(cells)} |")
    return "\n".join(lines)


def panel(records, originals, path):
    shown = dict(originals)
    for method in dict.fromkeys(record["method"] for record in records):
        best = min(where(records, method=method), key=lambda record: record["RE"])
        rank = f", rank {best['rank']}" if best["rank"] else ""
        shown[f"{method}{rank}\nRE {best['RE']:.3f}, SSIM {best['SSIM']:.3f}"] = best["picture"]
    tnet.drawing.panels(shown, path)


def draw(records, originals, output):
    for plot, experiment in (
        (convergence, "convergence"),
        (cross, "cross"),
        (tucker, "cross"),
        (ranks, "ranks"),
    ):
        variants = [variant for variant in VARIANTS if where(records, experiment=experiment, variant=variant)]
        if variants:
            figure = Figure((5 * len(variants), 4), layout="constrained")
            for variant, axes in zip(
                variants, figure.subplots(1, len(variants), squeeze=False, sharey=True)[0], strict=True
            ):
                plot(where(records, experiment=experiment, variant=variant), axes)
                axes.set_title(VARIANTS[variant])
            figure.savefig(output / f"{plot.__name__}.png", dpi=90)
    for name, variant in ((name, variant) for name in originals for variant in VARIANTS):
        if found := where(records, experiment=name, variant=variant):
            panel(found, originals[name], output / f"{name}-{variant}.png")
    tables = [table(name, where(records, experiment=name)) for name in REPORTED]
    (output / "tables.md").write_text("\n\n".join(tables) + "\n", encoding="utf-8")
