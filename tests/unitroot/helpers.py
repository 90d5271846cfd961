"""The parts of a method on plain rows."""

import numpy as np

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
