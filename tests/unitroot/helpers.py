"""The parts of a method on plain rows."""

import numpy as np
import pandas as pd

from simstudy.unitroot.parts.stack import stacked


def measure(method, series):
    """The statistic and the lag of each row."""
    method, keys = method.resolve(series.shape[1]), np.zeros(len(series), np.uint64)
    test = method.test(series.shape[1])
    trial = test.trial(*method.stack(series), keys)
    assert not trial.failures.any()
    return test.values(trial.x, trial.lags), trial.lags


def tried(method, row, key):
    """The test of one series, and its trial."""
    method = method.resolve(len(row))
    test = method.test(len(row))
    return test, test.trial(*method.stack(row[None]), np.array([key], np.uint64))


def null_statistics(method, row, key):
    test, trial = tried(method, row, key)
    return test.inference.null_statistics(test, trial)


def null_series(model, count):
    firsts = np.arange(0, count, 8)
    return model.draws(np.zeros(len(firsts), np.int64), firsts).rows[:count]


def one(row, terms):
    return stacked(row[None], terms)


def monthly(values):
    return pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M"))


def seasonal_walk(z):
    """Ten years of x[t] = x[t-12] + e[t], where ``z(n)`` gives n shocks."""
    return monthly(z(120).reshape(10, 12).cumsum(axis=0).ravel())
