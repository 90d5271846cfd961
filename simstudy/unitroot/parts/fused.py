"""Shortcuts for tau at a held lag, with the iid bootstrap or with Gaussian walks.

They give the results of the classes that they extend, and are tested against them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from simstudy.core.protocols import Floats
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import LANES
from simstudy.unitroot.parts.inference import Statistic, Test, Trial
from simstudy.unitroot.parts.lag_rules import LagRule, gls_alpha
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import Gaussian, NullModel, ResidualBootstrap
from simstudy.unitroot.parts.stack import Ints
from simstudy.unitroot.parts.tuning import Balc

if TYPE_CHECKING:
    from simstudy.unitroot.kernels.counting import Budget


class FusedTau(MonteCarlo):
    """Counts the draws of the iid bootstrap, in one kernel."""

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
    """Counts Gaussian walks without a drift, in one kernel."""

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
            kernels.gaussian.new_buffers(x.n),
            kernels.batch.new_batch(x.n, x.terms - first, max(trial.lags.max(), 0)),
            np.empty(LANES), tallies,
        )  # fmt: skip


class FusedSimulatedGlsTau(FusedSimulatedTau):
    after_gls = True


@dataclass(frozen=True)
class FusedBalc(Balc):
    """BALC that runs only the inner tests that can change the winner, and so reports no sizes."""

    def choose(
        self, trial: Trial, model: NullModel, candidates: dict[int, range], failed: Ints
    ) -> list[dict[int, float]]:
        assert isinstance(model, ResidualBootstrap) and isinstance(self.test.inference, FusedTau)
        budget = self.test.inference.budget(self.level)
        firsts = np.arange(0, self.outer_draws, LANES)
        for r, own in candidates.items():
            nulls = model.draws(np.full(len(firsts), r), firsts)
            each = np.repeat(np.array(own)[:, None], self.outer_draws, axis=1)
            fits = kernels.regression.regress(
                nulls.lanes, nulls.terms, each, with_level=model.how.unrestricted
            )
            taus = fits.tau.reshape(each.shape)
            coefficients = fits.coefficients.reshape(*each.shape, -1)
            calibration = kernels.prepivot.Calibration(
                nulls.rows, own.start, taus, taus.argsort(), coefficients, self.target,
                self.prefer_short, trial.keys[r], model.conventions,
                np.zeros((2, len(own)), np.int64),
            )  # fmt: skip
            work = kernels.prepivot.new_workspace(trial.x.n, model.conventions, own[-1])
            trial.lags[r], failed[r] = kernels.prepivot.closest_lag(calibration, budget, work)
        return []


def bootstrap_tau(values: Statistic, rule: LagRule, loop: MonteCarlo, scheme: str) -> Test:
    """Return the prepivoted ADF test of Maitra and Politis (2024), fused if possible."""
    is_fused = scheme == "iid" and not loop.reselect
    return Test(values, rule, FusedTau(**vars(loop)) if is_fused else loop)


def with_balc(
    test: Test,
    candidates: Callable[[int], range],
    outer_draws: int,
    level: float,
    prefer_short: bool = True,
) -> Test:
    """Return a test from `bootstrap_tau` with its lag tuned by that paper's BALC."""
    assert isinstance(test.inference, MonteCarlo)
    search = FusedBalc if isinstance(test.inference, FusedTau) else Balc
    null_model = test.inference.null_model
    balc = search(test, null_model, candidates, outer_draws, level, prefer_short, fresh_draws=True)
    return replace(test, tuning=balc)
