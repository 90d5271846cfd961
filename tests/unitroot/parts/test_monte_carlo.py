"""Stopping early: with the same decisions, or at a stated risk."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest

import simstudy
from simstudy.core import keys, records, registry
from simstudy.core.units import Risk
from simstudy.unitroot.parts.monte_carlo import MonteCarlo
from tests.unitroot import naive

BOOTSTRAP = {"inference": "prepivoted"}
METHODS = [
    ("prepivoted", {"lags": 2}),
    ("prepivoted", {"pvalue_rule": "plus_one"}),
    ("adf", {"statistic": "phi1", **BOOTSTRAP}),
    ("adf", {"inference": "simulated"}),
    ("dfgls", {"lags": 4, **BOOTSTRAP}),
    ("pp", {"resampling": "wild", **BOOTSTRAP}),
    ("ngperron", BOOTSTRAP),
]


def wrong_decisions(loop, budget, total, level):
    """The exact chance, by counting the orders of ``total`` draws below among all the draws."""
    ways, wrong = {0: 1}, 0
    truth = loop.share(total, loop.draws) < level
    for made in range(1, loop.draws + 1):
        ways = {k: ways.get(k, 0) + ways.get(k - 1, 0) for k in {*ways, *(k + 1 for k in ways)}}
        look = min(made // 8, len(budget.many) - 1)
        for k in list(ways):
            crossed = made % 8 == 0 and not budget.few[look] <= k < budget.many[look]
            if k > total or k >= budget.enough or crossed:
                orders = ways.pop(k) * (comb(loop.draws - made, total - k) if k <= total else 0)
                wrong += orders if (loop.share(k, made) < level) != truth else 0
    return Fraction(wrong, comb(loop.draws, total))


@pytest.mark.parametrize(
    ("draws", "levels", "risk", "rule"),
    [
        (1000, [0.05], 0.001, "share"),
        (100, [0.05], 0.001, "share"),
        (299, [0.01, 0.05, 0.1], 0.1, "plus_one"),
        (20, [0.05], 0.01, "bounded"),
    ],
)
def test_the_risk_holds_for_every_final_count(draws, levels, risk, rule):
    loop = MonteCarlo(None, draws, False, rule, Risk(risk, levels[0]))
    budget = loop.budget(levels[-1])
    totals = {*range(min(budget.enough + 3, draws)), *range(0, draws, draws // 10)}
    worst = max(wrong_decisions(loop, budget, k, level) for k in totals for level in levels)
    assert worst <= risk
    assert worst > risk / 2 or draws < 1000  # most of it is put to use


@pytest.mark.parametrize(("name", "options"), METHODS)
def test_stopping_keeps_the_decisions_and_a_risk_saves_more_draws(name, options):
    method = registry.METHODS[name](draws=400, **options).resolve(60)
    x, own = naive.sample(200, 60, 0.85, 0), keys.children(1, range(200))
    full = method.run(x, own, None)
    sure, risky = (method.run(x, own, 0.05, method.risk_for(r, 0.05)) for r in (None, 0.001))
    assert method.stops_early and 10 < records.rejects(full, 0.05).sum() < 190
    for table in (sure, risky):
        assert np.array_equal(records.rejects(table, 0.05), records.rejects(full, 0.05))
    assert risky["draws"].sum() < 0.8 * sure["draws"].sum() < 0.7 * full["draws"].sum()
    apart = [method.run(x[[r]], own[[r]], 0.05, Risk(0.001, 0.05)) for r in range(9)]
    assert np.concatenate(apart).tobytes() == risky[:9].tobytes()


def test_a_risk_is_labelled_and_not_mixed_with_other_results(cli, inline):
    words = ["run", "lag_selectors", "replications=20", "grid.n=[50]", "grid.selector=[aic,balc]"]
    risk = "resampling_risk=0.001"
    assert cli(*words, risk, "--out", "r").code == 0
    assert all(unit.risk == (0.001, 0.05) for unit, _ in inline)
    assert "resampling_risk" in simstudy.export("r").splitlines()[0]
    assert "resampling risk of 0.001" in simstudy.write_report("r").read_text()
    assert "resampling_risk is 0.001 there" in cli(*words, "--out", "r").err
    assert "the smallest of levels" in cli(*words, risk, "levels=[0.01]", "--out", "r").err
    assert "keep one" in cli(*words, risk, "exact_pvalues=true").err


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("arma11", {"phi": 0.9, "theta": -0.5, "burn_in": 3}),
        ("arma", {"phi": (0.5, 0.2), "garch_alpha": 0.2, "burn_in": "n", "level_break": 1.0}),
        ("local_to_unity", {"c": -5.0, "variance_ratio": 3.0, "slope": 0.1}),
    ],
)
def test_series_made_together_are_those_made_one_by_one(name, options):
    dgp, span = registry.DGPS[name](**options), range(5, 16)
    apart = [dgp.generate(rng, 40) for rng in keys.generators("a stream", span)]
    assert np.array_equal(dgp.generate_all(keys.streams("a stream", span), 40), apart)
