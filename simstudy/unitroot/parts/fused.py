"""Shortcuts for tau at a held lag, with the iid bootstrap or with Gaussian walks.

They give the results of the classes that they extend, and are tested against them.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from simstudy.core.protocols import Floats, Keys
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import gls_alpha
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import Gaussian, NullModel, ResidualBootstrap
from simstudy.unitroot.parts.stack import Ints
from simstudy.unitroot.parts.tuning import Balc

if TYPE_CHECKING:
    from simstudy.unitroot.kernels.counting import Budget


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


class FusedSimulatedTau(MonteCarlo):
    """For walks without a drift."""

    after_gls: ClassVar[bool] = False

    def count(
        self,
        test: Test,
        trial: Trial,
        model: NullModel,
        observed: Floats,
        budget: "Budget",
        tallies: Ints,
    ) -> None:
        assert isinstance(model, Gaussian)
        x, first = trial.x, trial.x.terms if self.after_gls else 0
        kernels.simulated.count_rows(
            model.streams, trial.lags, observed, budget,
            kernels.detrending.quasi_terms(x.n, first, gls_alpha(x)),
            kernels.gaussian.new_room(x.n),
            kernels.batch.new_batch(x.n, x.terms - first, max(trial.lags.max(), 0)),
            np.empty(LANES), tallies,
        )  # fmt: skip


class FusedSimulatedGlsTau(FusedSimulatedTau):
    after_gls = True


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
            each = np.repeat(np.array(own)[:, None], self.outer_draws, axis=1)
            fits = kernels.estimates.regress(
                nulls.lanes, nulls.terms, each, with_level=model.how.unrestricted
            )
            taus = fits.tau.reshape(each.shape)
            coefficients = fits.coefficients.reshape(*each.shape, -1)
            lags[r], failed[r] = kernels.calibration.closest_lag(
                nulls.rows, own.start, taus, taus.argsort(), coefficients, self.target,
                self.prefer_short, keys[r], model.conventions, budget,
                kernels.prepivot.new_workspace(n, model.conventions, own[-1]),
                np.zeros((2, len(own)), np.int64),
            )  # fmt: skip
        return []
