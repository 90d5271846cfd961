"""For the tests of several series: samples, the peers' values, and naive twins."""

import csv
from pathlib import Path

import numpy as np
import pytest

from simstudy.core import records
from simstudy.core.keys import children
from simstudy.unitroot.dgps.multivariate import Multivariate
from tests.stores import ROOT

FILES = Path(__file__).parents[1] / "data" / "series"
PEERS = ROOT.parent / "shared" / "references" / "peers"


def sample(count, n, dgp=Multivariate, **options):
    dgp, rng = dgp(**options), np.random.default_rng(n)
    return np.array([dgp.generate(rng, n) for _ in range(count)])


def run(method, x, stop_level=None):
    return method.resolve(x.shape[1]).run(x, children(3, range(len(x))), stop_level)


def rate(method, x):
    table = run(method, x, 0.05)
    assert not table["status"].any()
    return records.rejects(table, 0.05).mean()


def peer_table(name):
    return np.loadtxt(PEERS / "data" / f"{name}.csv", delimiter=",", skiprows=1)


def peer_values(test):
    """The rows on which a peer agrees with the formulas, each with its options among its fields."""
    if not PEERS.exists():
        pytest.skip("the peers' values are not part of the project")
    with (PEERS / "values.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["test"] == test]
    return [
        row | dict(pair.split("=") for pair in row["options"].split(";"))
        for row in rows
        if row["check"].startswith("agrees")
    ]


def cleared(y, *regressors):
    design = np.column_stack([np.empty((len(y), 0)), *regressors])
    return y - design @ np.linalg.lstsq(design, y)[0]


def terms(rows, trend):
    return np.vander(np.arange(1.0, rows + 1), {"n": 0, "c": 1, "ct": 2}[trend], increasing=True)


def long_run(e, bandwidth, divisor):
    e = e.reshape(len(e), -1)
    total = e.T @ e
    for j in range(1, bandwidth + 1):
        total += (1 - j / (bandwidth + 1)) * (e[j:].T @ e[:-j] + e[:-j].T @ e[j:])
    return total / divisor


def _lagged(y, lag):
    """The differences, the lagged levels, and the lagged differences, on the usable rows."""
    d = np.diff(y, axis=0)
    return d[lag:], y[lag:-1], [d[lag - j : len(d) - j] for j in range(1, lag + 1)]


def vecm_parts(y, lag, trend):
    d, levels, lags = _lagged(y, lag)
    both = terms(len(d), {"restricted_c": "c", "restricted_t": "ct"}.get(trend, trend))
    free = both.shape[1] - trend.startswith("restricted")
    return d, np.column_stack([levels, both[:, free:]]), np.column_stack([both[:, :free], *lags])


def johansen(y, lag, trend):
    """The eigenvalues, and as rows their vectors, from the usual moment matrices."""
    d, levels, short = vecm_parts(y, lag, trend)
    r0, r1 = cleared(d, short), cleared(levels, short)
    product = np.linalg.solve(r1.T @ r1, r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1))
    values, vectors = (each.real for each in np.linalg.eig(product))
    order = np.argsort(-values)[: y.shape[1]]
    return values[order], (vectors / vectors[0]).T[order]


def phillips_ouliaris(z, bandwidth, trend):
    n = len(z)
    u = cleared(z[:, 0], z[:, 1:], terms(n, trend))
    q, k = u[:-1] @ u[:-1], cleared(u[1:], u[:-1])
    w = long_run(k, bandwidth, n).item()
    g = u[1:] @ u[:-1] / q - 1 - n * (w - k @ k / n) / (2 * q)
    omega = long_run(cleared(z[1:], z[:-1], terms(n - 1, trend)), bandwidth, n)
    net = z - z[0] if trend == "n" else cleared(z, terms(n, trend))
    return {
        "z_a": n * g,
        "z_t": g * np.sqrt(q / w),
        "p_u": n**2 / (np.linalg.inv(omega)[0, 0] * (u @ u)),
        "p_z": n**2 * np.trace(omega @ np.linalg.inv(net.T @ net)),
    }


def tau(y, lag, trend, *more):
    d, level, lags = _lagged(y, lag)
    others = np.column_stack([terms(len(d), trend), *lags, *more])
    e, v = cleared(d, others), cleared(level, others)
    rss = cleared(e, v) @ cleared(e, v)
    return e @ v / np.sqrt(v @ v * rss / (len(d) - others.shape[1] - 1))


def cips(panel, lag, trend):
    d, level, lags = _lagged(panel.mean(axis=1), lag)
    return np.mean([tau(y, lag, trend, d, level, *lags) for y in panel.T])


def llc(panel, lag, trend, mean, deviation):
    n, es, vs, ratios = len(panel), [], [], []
    for y in panel.T:
        d, level, lags = _lagged(y, lag)
        e, v = (cleared(each, terms(len(d), trend), *lags) for each in (d, level))
        sigma = np.sqrt(np.mean(cleared(e, v) ** 2))
        steps = cleared(np.diff(y), terms(n - 1, trend))
        ratios.append(np.sqrt(long_run(steps, round(3.21 * n ** (1 / 3)), n - 1).item()) / sigma)
        es, vs = [*es, *e / sigma], [*vs, *v / sigma]
    e, v = np.array(es), np.array(vs)
    variance = np.mean(cleared(e, v) ** 2)
    error = np.sqrt(variance / (v @ v))
    t = e @ v / (v @ v) / error
    return (t - len(e) * np.mean(ratios) * error * mean / variance) / deviation


def hadri(panel, bandwidth, trend):
    n, e = len(panel), cleared(panel, terms(len(panel), trend))
    each = (e.cumsum(axis=0) ** 2).sum(axis=0) / n**2 / np.diag(long_run(e, bandwidth, n))
    mean, variance = (1 / 6, 1 / 45) if trend == "c" else (1 / 15, 11 / 6300)
    return (each.mean() - mean) * np.sqrt(len(each) / variance)
