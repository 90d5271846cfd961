"""The tests of several series: their speed beside the peers', and the rates of their manual page.

``python -m benchmarks cointegration`` gives the first, and ``python -m benchmarks.several_series``
the second.
"""

import bisect
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from arch.unitroot.cointegration import phillips_ouliaris
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import simstudy
from simstudy.core import records
from simstudy.core.keys import children
from simstudy.core.protocols import DGP, Floats, Method
from simstudy.unitroot.dgps.multivariate import Cointegrated, Multivariate
from simstudy.unitroot.methods.cointegration import EngleGranger, PhillipsOuliaris
from simstudy.unitroot.methods.johansen import Johansen
from simstudy.unitroot.methods.panel import Panel


def _sample(dgp: DGP, count: int, n: int = 100) -> Floats:
    rng = np.random.default_rng(2024)
    return np.array([dgp.generate(rng, n) for _ in range(count)])


def _run(method: Method, x: Floats) -> records.Records:
    return method.resolve(x.shape[1]).run(x, children(0, range(len(x))), 0.05)


def _cpu(function: Callable[[], object]) -> float:
    began = time.thread_time()  # this thread's, so that idle BLAS threads cost the peers nothing
    function()
    return time.thread_time() - began


def _arch(y: Floats, name: Any) -> float:
    found = phillips_ouliaris(y[:, 0], y[:, 1:], test_type=name, bandwidth=4, force_int=True)
    return found.pvalue


def _each(peer: Callable[[Floats], object], x: Floats) -> None:
    for y in x:
        peer(y)


def speed() -> None:
    x = _sample(Multivariate(series=3), 1000)
    johansen = partial(coint_johansen, det_order=0, k_ar_diff=1)
    cases: list[tuple[str, Method, Callable[[Floats], object]]] = [
        ("`johansen`, one lag", Johansen(lags=1), johansen),
        ("`johansen`, lag by AIC", Johansen(), johansen),
        ("`phillips_ouliaris`, `z_t`", PhillipsOuliaris(), partial(_arch, name="Zt")),
        (
            "`phillips_ouliaris`, `p_z`",
            PhillipsOuliaris(statistic="p_z"),
            partial(_arch, name="Pz"),
        ),
    ]
    print("| Test | simstudy, µs | Peer, µs | Ratio | Tables, seconds |\n|---|--:|--:|--:|--:|")
    for title, method, peer in cases:
        method.compile()
        ours, theirs = partial(_run, method, x), partial(_each, peer, x[:30])
        first = _cpu(ours)
        times = np.array([[_cpu(ours) / len(x), _cpu(theirs) / 30] for _ in range(11)])
        (own, other), ratio = 1e6 * np.median(times, axis=0), np.median(times[:, 1] / times[:, 0])
        print(f"| {title} | {own:.1f} | {other:,.0f} | {ratio:.0f} | {first:.1f} |")


def _family_rate(n: int, trend: str, inference: str | None) -> float:
    """Whether Holm's correction rejects anything depends on the least tau, so bisection will do."""
    x = np.random.default_rng(2024).standard_normal((4000, 40, n)).cumsum(axis=2)
    least = simstudy.statistics(x.reshape(-1, n), trend=trend).reshape(4000, 40).min(axis=1)

    def is_clear(i: int) -> bool:
        return (
            not simstudy.test(x[i].T, trend=trend, inference=inference).to_frame()["reject"].any()
        )

    return bisect.bisect(np.argsort(least), False, key=is_clear) / 4000


def _row(title: str, x: Floats, *methods: Method) -> None:
    found = [records.rejects(_run(method, x), 0.05).mean() for method in methods]
    print(f"{title}: {', '.join(f'{100 * each:.1f}' for each in found)}", flush=True)


def _holm_rates() -> None:
    for n, trend in (50, "c"), (150, "ct"):
        both = [100 * _family_rate(n, trend, inference) for inference in (None, "asymptotic")]
        print(f"Holm, n = {n}, {trend}; default, asymptotic: {both[0]:.1f}, {both[1]:.1f}")


def _cointegration_rates() -> None:
    tests = [EngleGranger(), PhillipsOuliaris(), Johansen()]
    tests += [Johansen(inference="prepivoted", resampling=s, draws=39) for s in ("iid", "wild")]
    tests += [Johansen(inference="prepivoted", resampling="wild", draws=39, lags="bic")]
    print("Engle-Granger, Phillips-Ouliaris, Johansen, its bootstraps: iid, wild, wild with BIC")
    walks = _sample(Cointegrated(rank=0), 2000)
    falling = np.diff(walks, axis=1, prepend=0) * np.where(np.arange(100) < 20, 4, 1)[:, None]
    _row("Walks", walks, *tests)
    _row("AR(0.5) steps", _sample(Cointegrated(rank=0, ar=0.5), 2000), *tests)
    _row("MA(-0.5) steps", _sample(Multivariate(series=3, theta=-0.5), 2000), *tests)
    _row("A fall in variance", falling.cumsum(axis=1), *tests)
    _row("Rank 1", _sample(Cointegrated(error_phi=0.7), 2000), *tests)


def _panel_rates() -> None:
    options: list[dict[str, Any]] = [{}, {"lags": "maic"}, {"lags": "aic"}]
    panels = [Panel(draws=39, **each) for each in options]
    print("Panels at the default lag, by MAIC and by AIC")
    _row("20 MA(-0.5)", _sample(Multivariate(series=20, theta=-0.5), 1000), *panels)
    _row("50 MA(-0.5)", _sample(Multivariate(series=50, theta=-0.5), 1000), *panels)
    _row("20 AR(0.95)", _sample(Multivariate(series=20, phi=0.95), 1000), *panels)


def _hadri_rates() -> None:
    hadri = [Panel(statistic="hadri", inference=i, draws=39) for i in ("prepivoted", "simulated")]
    for phi in 0.5, 0.8, 1:
        x = _sample(Multivariate(series=20, phi=phi), 1000)
        _row(f"Hadri, 20 AR({phi}); prepivoted, simulated", x, *hadri)


if __name__ == "__main__":
    _holm_rates()
    _cointegration_rates()
    _panel_rates()
    _hadri_rates()
