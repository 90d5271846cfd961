"""Bootstrap-assisted lag choice (BALC) for any test, and a control that picks at random.

References
----------
Maitra, S. and Politis, D. N. (2024). Prepivoted augmented Dickey-Fuller test with
bootstrap-assisted lag length selection. Stats 7, 1226-1243. Section 5, and 5.1 for its steps.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from simstudy.core import failure, records
from simstudy.core.keys import children
from simstudy.core.records import Records
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import Fixed
from simstudy.unitroot.parts.null_models import NullModel, in_parts
from simstudy.unitroot.parts.stack import Failures, Ints, first_failure, stacked

_OUTER, _INNER, _FINAL = range(3)  # each use of randomness has its own stream


@dataclass(frozen=True)
class Balc:
    """Moves each series from a criterion's lag to the candidate with the best size."""

    test: Test  # to run at each candidate
    null_model: Callable[[Trial], NullModel]
    candidates: Callable[[int], range]  # around the first lag
    outer_draws: int
    level: float
    prefer_short: bool = True  # on a tie
    fresh_draws: bool = False  # for each candidate; or else they share the inner tests' draws

    def __call__(self, first: Trial) -> Trial:
        # 1 and 2. The data, and the lag that the AIC chooses, are `first`.
        # 3. B1 series under the null, from the fit at that lag.
        return self._calibrated(first, *self._prepared(first))

    def decisions(self, first: Trial, judge: Callable[[Trial], Records]) -> Records:
        """Return the decisions that ``judge`` makes at the tuned lags, with less calibration.

        The draws of the final test do not depend on how its lag was found. So the data are tested
        at every candidate first, and a series is calibrated only if the outcomes differ. A failure
        counts as an outcome of its own. Calibration itself cannot fail once there is a null model.
        """
        model, failures, candidates = self._prepared(first)
        keys = children(first.keys, _FINAL)

        def at_candidate(index: int, rows: Iterable[int]) -> Records:
            lags = np.full(len(keys), -1)
            for r in rows:
                lags[r] = candidates[r][index]
            return records.decisions_of(judge(Trial(first.x, lags, keys, failures)), self.level)

        table, disputed = at_candidate(0, candidates), dict[int, range]()
        for index in itertools.count(1):
            rows = [r for r, own in candidates.items() if index < len(own) and r not in disputed]
            if not rows:
                break
            other = at_candidate(index, rows)
            differs = (other["reject"] != table["reject"]) | (other["status"] != table["status"])
            disputed |= {r: candidates[r] for r in rows if differs[r]}
        if rows := sorted(disputed):
            tuned = self._calibrated(first, model, failures, {r: disputed[r] for r in rows})
            table[rows] = records.decisions_of(judge(tuned), self.level)[rows]
        return table

    def _prepared(self, first: Trial) -> tuple[NullModel, Failures, dict[int, range]]:
        """Return the null model, the failures, and the candidates of each series without one."""
        model = self.null_model(replace(first, keys=children(first.keys, _OUTER)))
        failures = first_failure(first.failures, model.failures)
        rows = np.flatnonzero(failures == failure.NONE)
        return model, failures, {r: self.candidates(first.lags[r]) for r in rows.tolist()}

    def _calibrated(
        self, first: Trial, model: NullModel, failures: Failures, candidates: dict[int, range]
    ) -> Trial:
        # 4 and 5. Test each null series at each candidate, and take the size closest to the level.
        lags, failed = np.full(len(failures), -1), np.zeros(len(failures), np.int64)
        inner = Trial(first.x, lags, children(first.keys, _INNER), failures)
        sizes = self.choose(inner, model, candidates, failed) if candidates else []

        # 6 and 7. The data are tested at that lag.
        return Trial(first.x, lags, children(first.keys, _FINAL), failures, failed, sizes)

    @property
    def target(self) -> float:
        return round(self.level * self.outer_draws, 9)

    def choose(
        self, trial: Trial, model: NullModel, candidates: dict[int, range], failed: Ints
    ) -> list[dict[int, float]]:
        """Fill in the trial's lags, and return the size of each series' candidates.

        ``failed`` counts each series' failed inner tests, which are taken as not rejecting.
        """
        keys = trial.keys
        rows = np.array(list(candidates))
        wanted = np.zeros((len(keys), max(each.stop for each in candidates.values())), bool)
        for r, own in candidates.items():
            wanted[r, own] = True
        rejections = np.zeros(wanted.shape, np.int64)
        for part, firsts in in_parts(rows, 0, -(-self.outer_draws // LANES), trial.x.n):
            nulls, owners = model.draws(part, firsts), np.repeat(part, LANES)
            numbers = (firsts[:, None] + np.arange(LANES)).ravel()
            for lag in np.flatnonzero(wanted[part].any(axis=0)).tolist():
                taken = wanted[owners, lag] & (numbers < self.outer_draws)
                own_keys = children(keys, lag) if self.fresh_draws else keys
                table = replace(self.test, lag_rule=Fixed(lag)).run(
                    stacked(nulls.rows[taken], nulls.terms),
                    np.zeros(taken.sum(), np.uint8),
                    children(own_keys[owners[taken]], numbers[taken]),
                    self.level,
                )
                np.add.at(rejections[:, lag], owners[taken], records.rejects(table, self.level))
                np.add.at(failed, owners[taken], table["status"] != failure.NONE)
        for r, own in candidates.items():
            in_order = own if self.prefer_short else own[::-1]
            trial.lags[r] = in_order[np.abs(rejections[r, in_order] - self.target).argmin()]
        sizes = (rejections / self.outer_draws).tolist()
        return [{lag: sizes[r][lag] for lag in candidates.get(r, ())} for r in range(len(keys))]


def at_random(candidates: Callable[[int], range], first: Trial) -> Trial:
    """Moves each series to one of BALC's candidates, other than 0."""
    lags = first.lags.copy()
    for r, word in enumerate(children(first.keys, _OUTER).tolist()):
        if lags[r] >= 0:
            choices = [lag for lag in candidates(lags[r]) if lag >= 1]
            lags[r] = choices[word * len(choices) >> 64]
    return replace(first, lags=lags, keys=children(first.keys, _FINAL))
