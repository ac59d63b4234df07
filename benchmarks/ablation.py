"""What each rule of the choice buys: the default with that rule switched off, beside the default.

A fit is made once for all the switches, and its CPU time is counted each time it is asked for.
"""

import contextlib
import hashlib
import math
import pickle
import time
from collections import defaultdict
from dataclasses import replace
from importlib import import_module
from unittest import mock

import numpy as np
from cases import GROUPS
from common import machine, parser, print_head, print_row

import tnet
from tnet.workflows.selection.candidates import Candidate

ERROR, TIME = 1.01, 1.1  # a rule pays on a data set if switching it off costs more than either factor
RULES, SOLVERS = "tnet.workflows.selection.rules", "tnet.solvers"
SWITCHES = {
    (RULES, "GAIN"): 1 - 1e-9,
    (RULES, "CHANCE"): 0.5,
    (RULES, "REACH"): 3.0,
    (RULES, "NEAR"): 3.0,
    (RULES, "GOOD"): 0.0,
    (RULES, "BEHIND"): 2,
    (RULES, "AHEAD"): 0,
    (RULES, "MOST_PARAMETERS"): 100,
    (RULES, "MOST_PARTS"): 1,
    (RULES, "PARTNERS"): 1,
    (RULES, "WINDOWS"): math.inf,
    ("tnet.workflows.selection.holdout", "MOST_FOLDS"): 1,
    ("tnet.workflows.selection.holdout", "FEWEST_OWN"): math.inf,
    ("tnet.workflows.completion.choose", "HARMLESS"): math.inf,
    (f"{SOLVERS}.standard", "SKEWED"): math.inf,
    (f"{SOLVERS}.standard", "FAR_ZERO"): math.inf,
    (f"{SOLVERS}.plain", "SPLINE_HANDICAP"): 1.0,
    (f"{SOLVERS}.gaussian", "OPEN"): 0.0,
    (f"{SOLVERS}.gaussian", "BLIND"): 1.0,
    (f"{SOLVERS}.gaussian.posterior", "WIDE"): math.inf,
    (f"{SOLVERS}.als.racing", "RAW_HANDICAP"): 1.0,
    (f"{SOLVERS}.als.racing", "SMOOTHING"): (),
    (f"{SOLVERS}.bayes", "NARROW"): 0,
}


class Fits:
    """Remembers fits in `store`. `saved` is the CPU time that was spared by that."""

    def __init__(self, store):
        self.store, self.saved, self._fit = store, 0.0, Candidate.fit

    def fit(self, candidate, description, seed=0, progress=lambda *_: None):
        if candidate.loss not in candidate.solver.losses:
            return self._fit(candidate, description, seed, progress)
        data, start = description.data, getattr(candidate.solver, "start", None)
        facts = candidate.arguments(), candidate.loss, seed, description.ordered, description.variables
        arrays = data.values, data.positions, *(start.arrays() if isinstance(start, tnet.Model) else ())
        key = hashlib.sha1(repr(facts).encode() + b"".join(map(np.ndarray.tobytes, arrays))).hexdigest()
        if key not in self.store:
            calls, started = [], time.process_time()
            fit = self._fit(candidate, description, seed, lambda *call: calls.append(call))
            self.store[key] = pickle.dumps((fit, calls, time.process_time() - started))
            self.saved -= time.process_time() - started
        fit, calls, seconds = pickle.loads(self.store[key])
        self.saved += seconds
        for call in calls:
            progress(*call)
        return replace(fit)

    def run(self, case):
        """The case's error, its CPU seconds, and its report."""
        self.saved, started = 0.0, time.process_time()
        with mock.patch.object(Candidate, "fit", lambda *given: self.fit(*given)):
            result = tnet.complete(case.data, **case.arguments)
        return (
            case.error(np.asarray(result.filled)),
            time.process_time() - started + self.saved,
            result.report,
        )


def switched_off(switch):
    if switch is None:
        return contextlib.nullcontext()
    return mock.patch.object(import_module(switch[0]), switch[1], SWITCHES[switch])


def main():
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=GROUPS, default=[g for g in GROUPS if g != "named"])
    options.add_argument("--rules", nargs="+", metavar="NAME", help="by default all")
    given = options.parse_args()
    switches = [switch for switch in SWITCHES if given.rules is None or switch[1] in given.rules]
    logs = defaultdict(lambda: defaultdict(list))
    for case in (case for group in given.only for case in GROUPS[group](given.data)):
        fits, outcomes = Fits({}), {}
        for switch in (None, *switches):
            with switched_off(switch):
                outcomes[switch] = fits.run(case)[:2]
            logs[switch][case.source].append(np.log(np.divide(outcomes[switch], outcomes[None])))
    print(machine())
    print_head("Switched off", "Data sets", "Worse error on", "Better on", "Slower on", "Error", "Time")
    for switch in switches:
        errors, times = np.exp([np.mean(own, axis=0) for own in logs[switch].values()]).T
        counts = len(errors), (errors > ERROR).sum(), (errors < 1 / ERROR).sum(), (times > TIME).sum()
        means = (f"{np.exp(np.log(own).mean()):.3f}" for own in (errors, times))
        print_row(f"{switch[0].rpartition('.')[2]}.{switch[1]}", *counts, *means)


if __name__ == "__main__":
    main()
