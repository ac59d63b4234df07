"""Running trials on the held-out entries, within a time budget."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from tnet.core.errors import LimitError
from tnet.core.gaps import period
from tnet.core.model import Model
from tnet.core.scene import Entry, Standing
from tnet.workflows.parallel import processes
from tnet.workflows.preparation.description import Description
from tnet.workflows.preparation.spacing import is_uneven
from tnet.workflows.progress import OutOfTime, Progress
from tnet.workflows.selection import rules
from tnet.workflows.selection.candidates import Candidate
from tnet.workflows.selection.holdout import Gaps, folds
from tnet.workflows.selection.request import Request
from tnet.workflows.selection.scorer import Scorer
from tnet.workflows.selection.trials import Trial, cross_validate


class Race:
    """Runs trials and keeps them. The fits that follow it cover `copies` times as much data.

    Attributes:
        scene: What solvers are told of the data and of the trials so far.
        most_work: What the ranks of a graph that leads may take.
    """

    def __init__(
        self, description: Description, request: Request, seed: int, progress: Progress, copies: float = 1
    ) -> None:
        data, ordered, robust = description.data, description.ordered, request.loss == "robust"
        gaps = Gaps.of(description, robust)
        self.request, self.progress, self._seed, self._copies = request, progress, seed, copies
        self.sources = description.sources
        self.splits = folds(description, gaps, seed)
        trusted = description.subset(~description.outliers) if robust else description
        self.scorer = Scorer(trusted, self.splits, gaps)
        self.scene = request.scene(
            self.splits[0].train,
            is_regular=not data.is_listed and period(data.mask, ordered) is not None,
            is_uneven=len(ordered) == 1 and any(map(is_uneven, description.coordinates.values())),
            is_wide=gaps.is_wide,
            is_panel=description.panel is not None,
        )
        self.most_work = rules.MOST_WORK
        self.trials: list[Trial] = []
        self.out_of_time = False
        self.refusal: LimitError | None = None

    @property
    def best(self) -> Trial:
        return leader(self.trials)

    @property
    def is_over(self) -> bool:
        return self.out_of_time or (bool(self.trials) and self.is_exact(self.best))

    def is_exact(self, trial: Trial) -> bool:
        is_lean = not rules.LEAN * len(self.scene.data) < trial.candidate.size < math.inf
        return trial.score < rules.EXACT and is_lean and len(self.scorer.values) >= rules.FEWEST_HELD

    def leaves_only_noise(self, trial: Trial) -> bool:
        """Whether a small network predicts held-out values about as well as those it was fitted to."""
        is_small = trial.candidate.size <= rules.SMALL * len(self.scene.data)
        return is_small and trial.score < rules.GOOD and trial.error < rules.GENERALISES * trial.fit_error

    def refit_seconds(self, trials: Iterable[Trial]) -> float:
        return rules.REFIT * self._copies * sum(trial.seconds for trial in trials)

    def finishers(self) -> list[Trial]:
        """The trials that ran on every hold-out, and that there is time to fit again. The first always is."""
        whole = [trial for trial in self.trials if len(trial.guesses) == len(self.scorer.values)]
        left = self.progress.left + rules.SLACK * self.progress.budget
        return whole[:1] + [trial for trial in whole[1:] if self.refit_seconds([trial]) <= left]

    def run(
        self, entered: Sequence[tuple[Entry, Candidate]], hurried: bool = True, start: Model | None = None
    ) -> list[Trial | None]:
        """Try each. None stands for one that was too large, or for which no time was left."""
        job = partial(cross_validate, splits=self.splits, seed=self._seed, hurried=hurried, start=start)
        ready: dict[int, object] = {}
        if processes.on_cluster() and self.progress.left > 0:  # any that fails there is run again here
            ready = dict(processes.run_jobs(job, [candidate for _, candidate in entered]))
        outcomes: list[Trial | None] = []
        for number, (entry, candidate) in enumerate(entered):
            pace = leader(self.finishers()).guesses if self.trials else None
            watch = self.progress.watcher(f"trying {candidate.title}", self._deadline())
            try:
                if not isinstance(trial := ready.get(number), Trial):
                    watch(0, 1, self.best.error if self.trials else 1.0)
                    trial = job(candidate, is_beaten=partial(self._is_beaten, pace), watch=watch)
                outcomes.append(self._record(entry, trial, pace))
            except (OutOfTime, LimitError) as error:
                self.out_of_time |= isinstance(error, OutOfTime)
                self.refusal = error if isinstance(error, LimitError) else self.refusal
                outcomes.append(None)
        return outcomes

    def _is_beaten(self, pace: np.ndarray | None, guesses: np.ndarray) -> bool:
        """An exact fit goes on, as it may be the smallest."""
        is_behind = pace is not None and self.scorer.is_clear_gain(pace, guesses)
        return is_behind and self.scorer.score(guesses) >= rules.EXACT

    def _record(self, entry: Entry, trial: Trial, pace: np.ndarray | None) -> Trial:
        score, absolute = (entry.handicap * self.scorer.score(trial.guesses, pace, power) for power in (2, 1))
        score = absolute if self.scorer.power == 1 else score
        self.trials.append(trial._replace(score=score, absolute=absolute, entry=entry))
        self.scene.standings.append(Standing(entry, score, absolute, trial.work))
        return self.trials[-1]

    def _deadline(self) -> float:
        """Leave time to fit the winner again, be it the best so far or the next trial."""
        progress = self.progress
        if not self.trials or math.isinf(progress.budget):
            return math.inf
        refit = self.refit_seconds([leader(self.finishers())])
        return min(
            progress.budget - refit, progress.elapsed + progress.left / (1 + rules.REFIT * self._copies)
        )


def leader(trials: Iterable[Trial]) -> Trial:
    """The trial of least error; of exact ones, the smallest model."""
    return min(trials, key=lambda trial: (max(trial.score, rules.EXACT), trial.candidate.size))
