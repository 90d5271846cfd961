"""Shortcuts for one exact combination of parts: tau at a held lag, with the iid bootstrap.

They give the results of the classes that they extend, and are tested against them.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simstudy import kernels
from simstudy.core.protocols import Floats, Keys
from simstudy.kernels import LANES
from simstudy.parts.inference import Test, Trial
from simstudy.parts.monte_carlo import MonteCarlo
from simstudy.parts.null_models import NullModel, ResidualBootstrap
from simstudy.parts.stack import Ints
from simstudy.parts.tuning import Balc

if TYPE_CHECKING:
    from simstudy.kernels.counting import Budget


class FusedTau(MonteCarlo):
    def count(
        self,
        test: Test,
        trial: Trial,
        model: NullModel,
        observed: Floats,
        budget: "Budget",
        tallies: Ints,
    ) -> None:
        assert isinstance(model, ResidualBootstrap)
        work = kernels.prepivot.new_workspace(
            trial.x.n, model.conventions, max(trial.lags.max(), 0)
        )
        kernels.prepivot.count_rows(model.sieves, model.tau, trial.keys, budget, work, tallies)


@dataclass(frozen=True)
class FusedBalc(Balc):
    """It runs only the inner tests that can change the winner, so it has no sizes to give."""

    def choose(
        self,
        model: NullModel,
        n: int,
        candidates: dict[int, range],
        keys: Keys,
        lags: Ints,
        failed: Ints,
    ) -> list[dict[int, float]]:
        assert isinstance(model, ResidualBootstrap) and isinstance(self.test.inference, FusedTau)
        budget, firsts = (
            self.test.inference.budget(self.level),
            np.arange(0, self.outer_draws, LANES),
        )
        for r, own in candidates.items():
            nulls = model.draws(np.full(len(firsts), r), firsts)
            taus = np.empty((len(own), self.outer_draws))
            coefficients = np.zeros((*taus.shape, nulls.terms + own.stop))
            for c, lag in enumerate(own):
                fits = kernels.estimates.regress(
                    nulls.lanes, nulls.terms, np.full(self.outer_draws, lag),
                    with_level=model.how.unrestricted,
                )  # fmt: skip
                taus[c], coefficients[c, :, : nulls.terms + lag + 1] = fits.tau, fits.coefficients
            lags[r], failed[r] = kernels.calibration.closest_lag(
                nulls.rows, own.start, taus, taus.argsort(), coefficients, self.target,
                self.prefer_short, keys[r], model.conventions, budget,
                kernels.prepivot.new_workspace(n, model.conventions, own[-1]),
                np.zeros((2, len(own)), np.int64),
            )  # fmt: skip
        return []
