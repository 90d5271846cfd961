"""The worked example of Morris, White and Crowther (2019): three models for a hazard ratio."""

import math

import numpy as np


def trial(rng, n, gamma=1.0, theta=-0.5, rate=0.1, follow_up=5.0):
    """Two arms, and a hazard of rate * gamma * t**(gamma - 1) * exp(theta * treated)."""
    treated = rng.random(n) < 0.5
    time = (rng.exponential(size=n) / (rate * np.exp(theta * treated))) ** (1 / gamma)
    return {"treated": treated, "time": np.minimum(time, follow_up), "died": time <= follow_up}


def exponential(rng, data):
    """A constant hazard in each arm: its deaths over its time at risk."""
    treated, time, died = data["treated"], data["time"], data["died"]
    deaths = died[~treated].sum(), died[treated].sum()
    theta = math.log(deaths[1] / time[treated].sum()) - math.log(deaths[0] / time[~treated].sum())
    return wald(theta, 1 / deaths[0] + 1 / deaths[1])


def weibull(rng, data):
    """Maximum likelihood in the log rate, theta and gamma."""
    died = data["died"]
    design = np.column_stack([np.ones(len(died)), data["treated"], np.log(data["time"])])

    def derivatives(parameters):
        hazard, gamma = np.exp(design @ parameters), parameters[2]
        score, information = design.T @ (died - hazard), (design.T * hazard) @ design
        score[2] += died.sum() / gamma
        information[2, 2] += died.sum() / gamma**2
        return score, information

    parameters, covariance = newton(derivatives, [math.log(died.sum() / data["time"].sum()), 0, 1])
    return wald(parameters[1], covariance[1, 1])


def cox(rng, data):
    """Maximum partial likelihood. No two deaths are tied."""
    order = np.argsort(-data["time"])
    treated, died = data["treated"][order], data["died"][order]
    at_risk = np.cumsum(~treated)[died], np.cumsum(treated)[died]

    def derivatives(theta):
        expected = at_risk[1] * np.exp(theta) / (at_risk[0] + at_risk[1] * np.exp(theta))
        return [np.sum(treated[died] - expected)], [[np.sum(expected * (1 - expected))]]

    parameters, covariance = newton(derivatives, [0])
    return wald(parameters[0], covariance[0, 0])


def newton(derivatives, start):
    """The maximum of a log likelihood, and the inverse of the information there."""
    parameters = np.array(start, dtype=float)
    for _ in range(25):
        score, information = derivatives(parameters)
        step = np.linalg.solve(information, score)
        parameters += step
        if np.abs(step).max() < 1e-8:
            return parameters, np.linalg.inv(information)
    raise ArithmeticError("the fit did not converge")


def wald(estimate, variance):
    """With the p-value of the test that the treatment has no effect."""
    se = math.sqrt(variance)
    return {"estimate": estimate, "se": se, "pvalue": math.erfc(abs(estimate / se) / math.sqrt(2))}
