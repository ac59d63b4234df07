"""Writing the report: the race, the method and its fit, and the gaps that have no support."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tnet.core.gaps import is_lattice
from tnet.core.kinds import TEXT
from tnet.core.notices import Notice, code_of
from tnet.core.task import Fit, options_of
from tnet.workflows.completion.method import Method
from tnet.workflows.completion.settings import Settings
from tnet.workflows.preparation import support
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.kinds import kept_notice
from tnet.workflows.preparation.sentinels import sentinel_notice
from tnet.workflows.progress import Progress
from tnet.workflows.report import Report
from tnet.workflows.selection import rules
from tnet.workflows.selection.candidates import Candidate, python_text
from tnet.workflows.selection.race import Race
from tnet.workflows.selection.request import Request, is_open
from tnet.workflows.selection.winners import Winners, guesses_of

END_ERROR = 0.3  # in standard deviations: a guess at the error just beyond the end of a series
USELESS = 0.9  # an error, in standard deviations, that is hardly better than the mean's
OVERRUN = 1.2  # times the budget


def first(description: Description) -> Report:
    data, container, observed = description.data, description.container, sum(map(len, description.observed))
    report = Report(
        data.shape, observed, data.size - observed, description.ordered, outliers=observed - len(data)
    )
    report.warnings += [
        *container.notes,
        *(sentinel_notice(part.values) for part in description.observed[1:]),
    ]
    if container.limits is not None:
        report.missing -= int(np.count_nonzero(container.limits & np.isnan(container.values)))
    fields, axis = description.fields, description.variables
    report.kinds = {"values" if field.name is None else str(field.name): field.kind for field in fields}
    if kept := [k for k, field in enumerate(fields) if field.is_kept or field.kind == TEXT]:
        blanks = ~np.any([part.mask for part in description.observed], axis=0)
        counts = {k: int(np.count_nonzero(blanks if axis is None else blanks.take(k, axis))) for k in kept}
        report.missing -= sum(counts.values())
        if names := [fields[k].name for k in kept if counts[k] and (fields[k].words or fields[k].is_kept)]:
            report.warnings.append(kept_notice(names))
    if description.wanted is not None:
        report.left = report.missing - int(np.count_nonzero(description.gaps))
    return report


def time(report: Report, watch: Progress) -> None:
    report.seconds = watch.elapsed
    if report.seconds > OVERRUN * watch.budget:
        cause = (
            "describing the data, one trial and one fit"
            if report.tried
            else "a named method is not cut short, and"
        )
        cause += f" took {report.seconds:.1f} s, which is over the budget"
        report.warnings.append(Notice("over-budget", cause, "a quicker solver or smaller data would keep it"))


def race(report: Report, description: Description, race: Race, winners: Winners) -> None:
    scorer, guesses = race.scorer, guesses_of(race, winners)
    report.held_out, report.expected_error = race.splits[0].pattern, scorer.expected(guesses)
    if len(race.splits) > 1:
        report.held_out += f", {len(race.splits)} times"
    if race.scene.is_regular:
        report.expected_error = None
        report.warnings.append(_REGULAR)
    elif (at_the_ends := _extrapolates(description, scorer.score(guesses))) or report.expected_error is None:
        cause = "so few values may be off by far more or less"
        if at_the_ends:
            cause = "many lie before the first value or after the last"
        report.expected_error = None
        report.warnings.append(
            Notice("unknown-error", f"the hold-out cannot tell the error in the gaps, as {cause}")
        )
    scores = ((trial.score / trial.entry.handicap, trial.candidate) for trial in race.trials)
    report.tried = [
        {**_choices(candidate), "error": scorer.relative(score)}
        for score, candidate in sorted(scores, key=lambda pair: pair[0])
    ]
    if race.out_of_time:
        cause = "the time budget ended the race early"
        report.warnings.insert(0, Notice("budget", cause, "more time may find a better fill"))
    if scorer.score(guesses) > USELESS and not race.scene.is_regular and len(guesses) >= rules.FEWEST_HELD:
        cause = "held-out entries were filled little better than by the mean"
        report.warnings.append(Notice("no-structure", cause, "trust no filled value"))


WIDE_HOLES = Notice(
    "wide-holes", "the mean of a wide hole is smooth", "estimate='draw' invents texture for it from the rest"
)
_REGULAR = Notice(
    "regular-gaps", "the gaps repeat at a regular step, so held-out entries cannot tell the error in them"
)


def _extrapolates(description: Description, score: float) -> bool:
    """Whether the gaps at the ends of a series may well hold most of the error, where none is held out."""
    data = description.data
    if data.is_listed or len(description.ordered) != 1 or not (gaps := description.gaps).any():
        return False
    counts = np.cumsum(data.mask, axis=description.ordered[0], dtype=np.int32)
    totals = counts.take([-1], description.ordered[0])
    share = np.count_nonzero(gaps & (totals > 0) & ((counts == 0) | (counts == totals))) / np.count_nonzero(
        gaps
    )
    return bool(share > 0.5 or share * END_ERROR**2 > score**2)


def _choices(candidate: Candidate, named: bool = False) -> dict[str, Any]:
    solver, graph = candidate.solver, candidate.solver.uses_graph or named
    return {
        "topology": candidate.topology.label if graph else None,
        "solver": python_text(solver).replace("tnet.solvers.", "") if options_of(solver) else solver.name,
        "rank": candidate.rank,
        "fold": candidate.fold.folded_shape if graph and not solver.tabulates else None,
        "loss": candidate.loss,
    }


def method(
    report: Report, description: Description, request: Request, method: Method, fit: Fit, given: Settings
) -> None:
    main = method.parts[0].candidate
    calls = [_call(part.candidate, description, method, request, given) for part in method.parts]
    choices = _choices(main, request.topology is not None)
    vars(report).update(choices, solver=main.solver.name, call=calls[0], tile=method.tile)
    report.uses_graph = main.solver.uses_graph
    if len(calls) > 1:
        report.blend = [
            {**_choices(part.candidate), "share": float(part.shares.mean()), "call": call}
            | ({"column_shares": part.shares.tolist()} if len(part.shares) > 1 else {})
            for part, call in zip(method.parts, calls, strict=True)
        ]
    if given.ordered is None and None in description.said[0]:
        report.guessed["ordered"] = description.ordered
    if is_open(given.tile) and method.tile:
        report.guessed["tile"] = method.tile
    if given.loss == "auto" and main.loss != "squares":
        report.guessed["loss"] = main.loss
    if special := {
        own.name: own.kind
        for own in description.fields
        if not (own.is_number or own.is_said or own.words or own.is_kept)
    }:
        report.guessed["kinds"] = special.get(None, special)
    report.n_parameters = None if fit.model is None else fit.model.n_parameters
    report.history, report.error = (
        fit.history,
        fit.history[-1] if fit.history and not main.solver.tabulates else None,
    )
    report.converged, report.stopped, report.details = fit.converged, fit.stopped, fit.details
    if main.solver.rank_of == "bonds" and "note" in main.network.graph.graph:
        report.warnings.append(Notice("topology", str(main.network.graph.graph["note"])))
    report.warnings += [own for own in fit.warnings if given.where is None or code_of(own) != "empty-slice"]
    if fit.outliers is not None and (count := int(fit.outliers.sum())):
        report.outliers += count
        cause = f"{count:,} of the observed values were taken for outliers; they are untouched in the result"
        report.warnings.append(
            Notice("outliers", cause, "result.outliers marks them, and loss='squares' trusts all")
        )
    if (
        _REGULAR not in report.warnings
        and not description.data.is_listed
        and is_lattice(description.data.mask, description.ordered)
    ):
        advice = (
            "with no solver named, one is chosen that leaves no stripes" if main.solver.uses_graph else ""
        )
        report.expected_error = None
        report.warnings.append(Notice(_REGULAR.code, _REGULAR.cause, advice))


def _call(
    candidate: Candidate, description: Description, method: Method, request: Request, given: Settings
) -> str:
    graph = candidate.solver.uses_graph or request.topology is not None or request.fold is not None
    if not graph:
        usual = Request(None, candidate.solver, None, None).settled(description)
        graph = usual is None or (usual.network, usual.fold) != (candidate.network, candidate.fold)
    more = ""
    for name in ("bounds", "where", "max_gap", "sentinels", "weights", "kinds", "estimate"):
        if (
            (value := getattr(given, name)) is not getattr(Settings, name)
            and not is_open(value)
            and (name, str(value)) != ("estimate", "mean")
        ):
            is_literal = name in ("bounds", "kinds") or isinstance(value, str | int | float | None)
            more += f", {name}={repr(value) if is_literal else name}"
    if (
        (description.is_encoded or description.panel is not None)
        and given.kinds is None
        and candidate.solver.uses_graph
        and not candidate.solver.tabulates
    ):
        more += ", kinds='auto'"
    if method.tile:
        more += f", tile={method.tile}"
    observed = "" if description.data.is_listed else "observed, "
    arguments = candidate.arguments(description.ordered, graph)
    settings = f"loss={candidate.loss!r}, seed={method.seed}, ordered={description.ordered}{more}"
    return f"tnet.complete(data, {observed}{arguments}, {settings})"


def count_unsupported(description: Description) -> int:
    data = description.data
    if not data.is_listed:
        return int(
            np.count_nonzero(
                support.unsupported(data, description.ordered, description.time) & description.gaps
            )
        )
    empty = support.empty_slices(data)
    return data.size - math.prod(
        size - int(np.sum(empty.get(axis, 0))) for axis, size in enumerate(data.shape)
    )


def unsupported(report: Report, count: int, can_leave: bool) -> None:
    report.unsupported = count
    if count:
        cause = (
            f"{count:,} of the {report.missing:,} gaps have no data near them, so their values are guesses "
            "from afar"
        )
        advice = "result.unsupported marks them"
        if can_leave:
            advice += ", and where=~result.unsupported leaves them blank"
        report.warnings.append(Notice("unsupported", cause, advice))
