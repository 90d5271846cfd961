"""A panel whose members have different samples. Each is fitted and drawn on its own dates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.core import records
from simstudy.core.errors import InfeasibleTestError, InputError
from simstudy.core.keys import children
from simstudy.core.protocols import Floats, Keys
from simstudy.unitroot.methods.base import Options
from simstudy.unitroot.methods.panel import Panel
from simstudy.unitroot.parts.inference import Test, Trial
from simstudy.unitroot.parts.lag_rules import TERMS
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from simstudy.unitroot.parts.null_models import Resampling, ResidualBootstrap
from simstudy.unitroot.parts.stack import Ints, Stack, normalised
from simstudy.unitroot.series.one_series import Subject, described
from simstudy.unitroot.series.reading import Observed, calendar
from simstudy.unitroot.series.result import Result


class DatedBootstrap(ResidualBootstrap):
    """The wild bootstrap of one member, whose multipliers belong to the dates of the whole panel.

    The member's residuals are laid on the panel's ``n`` dates, with zeros elsewhere, and its own
    ``dates`` are cut out of each draw.
    """

    def __init__(self, trial: Trial, how: Resampling, dates: Ints, n: int) -> None:
        super().__init__(trial.x, trial.lags, trial.keys, how)
        size, pools = self.sieves.sizes[0], np.zeros((1, n))
        # As in a balanced panel, the times before the first residual mirror those after it.
        own = np.minimum(np.abs(np.arange(len(dates)) + size - len(dates)), size - 1)
        pools[0, dates] = self.sieves.pools[0, own]
        self.sieves, self._dates = self.sieves._replace(pools=pools, sizes=np.array([n])), dates

    def draws(self, rows: Ints, firsts: Ints) -> Stack:
        whole = super().draws(rows, firsts)
        return replace(whole, lanes=whole.lanes.take(self._dates, axis=1))


@dataclass(frozen=True, kw_only=True)
class _Made(MonteCarlo):
    """A Monte Carlo loop whose draws have been made."""

    statistics: Floats

    def null_statistics(self, test: Test, trial: Trial) -> Floats:
        return self.statistics


def is_unbalanced(series: list[Observed]) -> bool:
    whole, dates = calendar(series)
    return any(len(own) < len(whole.values) for own in dates)


def examine(
    series: list[Observed], model: Any, level: float, seed: int, options: Options
) -> Result:
    (whole, dates), names = calendar(series), [str(each.name) for each in series]
    n, lengths = len(whole.values), [len(own) for own in dates]
    notes = [
        f"The panel is unbalanced: each series is tested on its own sample, of {min(lengths):,} to "
        f"{max(lengths):,} values.",
        *whole.notes,
    ]
    if options.get("inference", "prepivoted") == "prepivoted":
        options = {"resampling": "wild"} | options
        if "wild" not in options["resampling"]:
            raise InputError(
                f"resampling = {options['resampling']} needs series with the same dates. Choose a "
                "wild scheme, or cut the panel with --from and --to"
            )
    method, subject = model.from_options(options, level), Subject(whole, level, seed)
    panel = method.resolve_capped(n)[0]
    data, found = np.full((n, len(series)), np.nan), []
    for i, (each, own) in enumerate(zip(series, dates, strict=True)):
        data[own, i] = each.values
        member, capped = method.resolve_capped(len(own))
        notes += [f"{each.name}: {note}" for note in capped]
        keys = subject.keys if panel.inference == "prepivoted" else children(subject.keys, i)
        found.append(_member(member, each, keys, (panel.resampling_plan(n), own, n)))
    lags, values, drawn = (np.array(each) for each in zip(*found, strict=True))

    test, table = panel.test(n), records.blank(1)
    loop = _Made(**vars(test.inference), statistics=panel.pool(n, drawn[None])[0])
    table["lag"], statistic = lags.max(), panel.pool(n, values[None])
    loop.compare_all(table, test.tail, 1, lambda _: (statistic, loop.statistics[None]))
    mean, title = panel.combined(data, names)
    shown = replace(subject, series=replace(whole, values=mean, name=title))
    trial = Trial(normalised(mean[None], 0)[0], table["lag"], subject.keys, table["status"])
    notes += panel.data_cautions(data)
    return described(shown, panel, replace(test, inference=loop), trial, table, notes)


def _member(
    method: Panel, series: Observed, keys: Keys, dated: tuple[Resampling, Ints, int]
) -> tuple[int, float, Floats]:
    """Return a member's lag, and its contributions to the statistic and to that of each draw."""
    test = method.test(len(series.values))
    x, failures = normalised(series.values[None], TERMS[method.trend])
    trial, loop = Trial(x, test.lag_rule(x), keys, failures), test.inference
    assert isinstance(loop, MonteCarlo)
    resamples = method.inference == "prepivoted"
    model = DatedBootstrap(trial, *dated) if resamples else method.simulation(trial)
    if np.isnan(value := test.values(x, trial.lags)[0]) or model.failures[0]:
        cause = "singular fit" if np.isnan(value) else "explosive bootstrap"
        raise InfeasibleTestError(
            f"panel cannot be computed: it fails on {series.name} ({cause}). Try a shorter lag, or "
            "test the others"
        )
    return trial.lags[0], value, loop.drawn(test, trial, model, np.array([0]))[0]
