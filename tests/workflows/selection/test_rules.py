"""Each rule of the choice, with something that holds by it and fails once it is switched off."""

import math
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data as samples

import tnet
from tnet.core.gaps import period, run_length
from tnet.core.scene import Entry
from tnet.solvers import ALS, Gaussian
from tnet.workflows.preparation.describe import describe
from tnet.workflows.progress import Progress
from tnet.workflows.selection import lineups, rules
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.graphs import resolve_topology
from tnet.workflows.selection.race import Race
from tnet.workflows.selection.ranks import Graph
from tnet.workflows.selection.request import Request
from tnet.workflows.selection.trials import Trial
from tnet.workflows.selection.winners import winners_of

RULES = []


def rule(module, name, off):
    return lambda holds: RULES.append(pytest.param(module, name, off, holds, id=name))


def chosen(name, off):
    return rule("workflows.selection.rules", name, off)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def gappy(truth, share=0.2):
    return np.where(np.random.default_rng(1).random(truth.shape) < share, np.nan, truth)


def race_on(data, **named):
    return Race(describe(data, **named), Request(None, None, None, None, options_open=True), 0, Progress())


def record(race, solver, misses, topology="tt", rank=None, work=0.0):
    """A made-up trial that is off by these amounts."""
    candidate = Candidate(resolve_topology(topology), race.scene.fold, solver, rank)
    trial = Trial(candidate, race.scorer.values + misses, 1.0, work, 0.0, 1.0, None)
    return race._record(Entry(solver, topology, rank=rank), trial, None)


def tried(data, **options):
    return {row["solver"] for row in tnet.complete(data, **options).report.tried}


def entered(solver, data, **named):
    return [entry for entries in solver.entries(race_on(data, **named).scene) for entry in entries]


@chosen("GAIN", 1 - 1e-9)
def a_tiny_gain_is_none():
    scorer = race_on(gappy(noise(60, 60))).scorer
    return not scorer.is_clear_gain(scorer.values + 0.999, scorer.values + 1)


@chosen("CHANCE", 0.5)
def luck_is_no_gain():
    scorer = race_on(gappy(noise(8, 8))).scorer
    misses = noise(len(scorer.values))
    return not scorer.is_clear_gain(scorer.values + 0.75 * misses[::-1], scorer.values + misses)


def is_within(factor, error):
    race = race_on(gappy(noise(30, 30)))
    record(race, Gaussian(), 0.1)
    record(race, ALS(), error, rank=1)
    return lineups._is_within(race, factor, [ALS()])


@chosen("REACH", 3.0)
def a_solver_far_behind_has_no_follower():
    return not is_within(rules.REACH, 0.2)


@chosen("NEAR", 3.0)
def only_a_close_solver_tries_other_options():
    return not is_within(rules.NEAR, 0.125)


@chosen("GOOD", 0.0)
def a_network_that_leaves_only_noise_ends_the_race():
    truth = tnet.topologies.star((16,) * 3, 1, hub="diagonal").random(0).to_dense()
    return "bayes" not in tried(gappy(truth + 0.01 * truth.std() * noise(*truth.shape)))


def graph_with(*errors):
    race = race_on(gappy(noise(30, 30)))
    record(race, Gaussian(), 0.1)
    trials = [record(race, ALS(), error, rank=rank, work=5e8) for rank, error in enumerate(errors, 1)]
    return race, Graph(race, Entry(ALS()), trials[0].candidate)


@chosen("BEHIND", 0)
def a_graph_far_behind_gets_no_more_work():
    race, graph = graph_with(0.3, 0.3)
    return not graph.may_spend(race, 2)


@chosen("AHEAD", 0)
def unless_its_error_is_diving():
    race, graph = graph_with(0.6, 0.3)
    return graph.may_spend(race, 2)


@chosen("NAMED", 1)
def a_named_topology_reaches_a_higher_rank():
    request = Request(resolve_topology("tt"), None, None, None, options_open=True)
    race = Race(describe(gappy(noise(30, 30))), request, 0, Progress())
    trials = [record(race, ALS(), 0.3 / rank, rank=rank, work=3e9) for rank in (1, 2)]
    return Graph(race, Entry(ALS()), trials[0].candidate).may_spend(race, 2)


@chosen("MOST_PARAMETERS", 100)
def no_rank_has_far_more_parameters_than_values():
    return graph_with(*np.geomspace(1, 0.01, 20))[1].search.next() is None


def parts(count, second):
    race = race_on(gappy(noise(count, 5, 5)), ordered=())
    record(race, Gaussian(), noise(len(race.scorer.values), seed=2))
    record(race, tnet.solvers.Plain(), second * noise(len(race.scorer.values), seed=3))
    return len(winners_of(race, True))


@chosen("MOST_PARTS", 1)
def independent_errors_are_blended():
    return parts(60, 1.0) == 2


@chosen("PARTNERS", 1)
def a_doubtful_partner_is_left_out():
    return parts(60, 5.0) == 1


@chosen("WINDOWS", math.inf)
def large_data_is_raced_on_a_window():
    from tnet.workflows.completion.choose import _window

    description = describe(
        gappy(noise(1300, 1300).astype(np.float32)), ordered=True, bounds=None, sentinels=None
    )
    return _window(description, Request(None, None, None, None)) is not None


@rule("workflows.selection.holdout", "MOST_FOLDS", 1)
def little_data_is_held_out_many_times():
    return len(race_on(gappy(noise(20, 3))).scorer.values) > 40


@rule("workflows.selection.holdout", "FEWEST_OWN", math.inf)
def only_columns_with_gaps_are_scored():
    return set(race_on(np.column_stack([noise(50, 3), gappy(noise(50))])).scorer.columns) == {3}


@rule("workflows.completion.choose", "HARMLESS", math.inf)
def spikes_call_for_the_robust_loss():
    wave = (
        np.sin(np.arange(400) / 20) + 0.01 * noise(400) + 30 * (np.arange(400) % 57 == 9) * noise(400, seed=2)
    )
    return tnet.complete(gappy(wave), solver="plain").report.loss == "robust"


@rule("solvers.standard", "SKEWED", math.inf)
def skewed_values_are_tried_as_roots():
    return Entry(Gaussian(power=0.5)) in entered(Gaussian(), gappy(np.exp(noise(50, 3))))


@rule("solvers.standard", "FAR_ZERO", math.inf)
def a_far_zero_is_taken_off_for_a_network():
    return any(
        isinstance(own.solver, tnet.solvers.Standardised)
        for own in entered(ALS(), gappy(300 + noise(6, 6, 6)))
    )


@rule("solvers.als.racing", "RAW_HANDICAP", 1.0)
def a_network_on_a_tables_raw_values_must_win_by_far():
    return entered(ALS(), gappy(noise(50, 4)))[0].handicap > 1


@rule("solvers.als.racing", "SMOOTHING", ())
def a_named_network_is_smoothed_along_ordered_axes():
    field = gaussian_filter(noise(24, 24), 3)
    return "smoothing" in tnet.complete(gappy(field, 0.8), topology="tt", fold=None, ordered=True).report.call


@rule("solvers.plain", "SPLINE_HANDICAP", 1.0)
def a_spline_must_win_by_far():
    entries = entered(tnet.solvers.Plain(), gappy(np.arange(50.0)))
    return any(own.solver.method == "cubic" and own.handicap > 1 for own in entries)


@rule("solvers.gaussian", "OPEN", 0.0)
def a_process_stays_out_of_a_picture_that_patches_fill():
    return "gaussian" not in tried(gappy(samples.brick()[:40, :40] * 1.0, 0.3), ordered=True)


@rule("solvers.gaussian", "BLIND", 1.0)
def nothing_checks_a_process_between_regular_rows():
    return (
        entered(Gaussian(), np.where(np.arange(40)[:, None] % 2, np.nan, noise(40, 40)), ordered=True)[
            0
        ].handicap
        > 1
    )


@rule("solvers.gaussian.posterior", "WIDE", math.inf)
def a_value_that_its_row_contradicts_counts_less():
    truth = noise(200, 1) + 0.05 * noise(200, 10, seed=2)
    data = truth.copy()
    data[5, :2] = np.nan, data[5, 1] + 0.6
    moved = [
        tnet.complete(own, solver=Gaussian()).filled[5, 0]
        for own in (data, np.where(data == data, truth, np.nan))
    ]
    return abs(moved[0] - moved[1]) < 0.08


@rule("solvers.bayes", "NARROW", 0)
def the_sampler_stays_out_of_narrow_tables():
    return not entered(tnet.solvers.Bayes(), gappy(noise(100, 5)))


@pytest.mark.parametrize(("module", "name", "off", "holds"), RULES)
def test_a_rule_is_needed(module, name, off, holds, monkeypatch):
    assert holds()
    monkeypatch.setattr(import_module(f"tnet.{module}"), name, off)
    assert not holds()


def test_a_budget_that_cannot_be_kept_is_named():
    assert "over-budget" in tnet.complete(gappy(pd.DataFrame(noise(300, 5))), budget=1e-6).report.codes


def test_runs_and_periods_of_gaps():
    rows = np.broadcast_to(np.arange(60)[:, None] % 3 == 0, (60, 40))
    assert run_length(rows, 1) == 40 and run_length(noise(60, 40) > 1, 0) == 1
    assert period(~rows, (0, 1)) is not None and period(noise(60, 40) > 0, (0, 1)) is None
