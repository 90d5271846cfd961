"""Slow and obviously right twins of the kernels. Nothing here imports simstudy."""

import math

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

MASK32, MASK64 = 2**32 - 1, 2**64 - 1


def child(key, index):
    z = (int(key) + (int(index) + 1) * 0x9E3779B97F4A7C15) & MASK64
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & MASK64
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & MASK64
    return z ^ (z >> 31)


def indices(key, draw, size, count):
    first, second = child(key, 2 * draw), child(key, 2 * draw + 1)
    s = [first & MASK32, first >> 32, second & MASK32, second >> 32]
    out = []
    for _ in range(count):
        out.append(((s[0] + s[3]) & MASK32) * size >> 32)
        t = (s[1] << 9) & MASK32
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= t
        s[3] = ((s[3] << 11) | (s[3] >> 21)) & MASK32
    return out


def deterministic(times, terms):
    return [np.ones(len(times)), times.astype(float)][:terms]


def regress(columns, y):
    design = np.column_stack(columns) if columns else np.empty((len(y), 0))
    beta = np.linalg.lstsq(design, y)[0]
    return design, beta, y - design @ beta


def adf(x, lag, terms, start=None, with_level=True, dof=True):
    times = np.arange(lag + 1 if start is None else start, len(x))
    lagged = [x[times - j] - x[times - j - 1] for j in range(1, lag + 1)]
    level = [x[times - 1]] if with_level else []
    design, beta, errors = regress(
        lagged + deterministic(times, terms) + level, x[times] - x[times - 1]
    )
    fit = {"ar": beta[:lag], "errors": errors, "rows": len(times), "rss": errors @ errors}
    if with_level:
        variance = fit["rss"] / (len(times) - (design.shape[1] if dof else 0))
        t = beta / np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
        net_level = regress(deterministic(times, terms), x[times - 1])[2]
        fit |= {"tau": t[-1], "t": t, "b": beta[-1], "level_squares": net_level @ net_level}
    return fit


def choose(x, terms, criterion, low, high, common_sample=True, refit=True, dof=True):
    """The chosen lag and its tau."""
    fits = {q: adf(x, q, terms, high + 1 if common_sample else None) for q in range(low, high + 1)}

    def score(q):
        rows, s2 = fits[q]["rows"], fits[q]["rss"] / fits[q]["rows"]
        tau = fits[q]["b"] ** 2 * fits[q]["level_squares"] / s2
        penalty = {"aic": 2 * q, "bic": q * math.log(rows), "maic": 2 * (q + tau)}[criterion]
        return math.log(s2) + penalty / rows

    if criterion == "gts":
        lag = max(q for q in fits if q == low or abs(fits[q]["t"][q - 1]) > 1.6)
    else:
        lag = min(fits, key=score)
    start = high + 1 if common_sample and not refit else None
    return lag, adf(x, lag, terms, start, dof=dof)["tau"]


def null_series(x, lag, terms, key, draws, centre=True, unrestricted=True, burn_in=0, start=None):
    fit = adf(x, lag, terms, start, with_level=unrestricted)
    pool = fit["errors"] - (fit["errors"].mean() if centre else 0)
    out = []
    for draw in range(draws):
        d = [0.0] * lag
        for i in indices(key, draw, len(pool), len(x) + burn_in):
            d.append(pool[i] + sum(a * d[-1 - j] for j, a in enumerate(fit["ar"])))
        out.append(np.cumsum(d[lag + burn_in :]))
    return out


def prepivoted(x, lag, terms, key, draws, **conventions):
    """The p-value at a fixed lag."""
    observed = adf(x, lag, terms)["tau"]
    nulls = null_series(x, lag, terms, key, draws, **conventions)
    return sum(adf(null, lag, terms)["tau"] < observed for null in nulls) / draws


def reselecting(x, terms, key, draws, *search):
    lag, observed = choose(x, terms, *search)
    nulls = null_series(x, lag, terms, key, draws)
    return lag, sum(choose(null, terms, *search)[1] < observed for null in nulls) / draws


def balc(x, terms, key, outer_draws, draws, level, tie="smallest"):
    """Section 5.1, with every test run in full: the chosen lag and the p-value."""
    q = choose(x, terms, "aic", 1, math.isqrt(len(x)))[0]
    nulls = null_series(x, q, terms, child(key, 0), outer_draws)
    distance = {}
    for lag in range(math.floor(q / 2), math.ceil(3 * q / 2) + 1):
        keys = [child(child(child(key, 1), lag), r) for r in range(outer_draws)]
        pvalues = [prepivoted(nulls[r], lag, terms, keys[r], draws) for r in range(outer_draws)]
        distance[lag] = round(abs(np.mean(np.array(pvalues) < level) - level), 9)
    best = min(sorted(distance, reverse=tie == "largest"), key=distance.get)
    return best, prepivoted(x, best, terms, child(key, 2), draws)


def arma11(z, phi, theta, x0):
    x = [x0]
    for t in range(1, len(z)):
        x.append(phi * x[-1] + z[t] + theta * z[t - 1])
    return np.array(x[1:])


def sample(count, n, phi=1.0, theta=-0.5, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([arma11(rng.standard_normal(n + 1), phi, theta, 0.0) for _ in range(count)])


def shocks(scheme, e, n, length, key, draw, signs):
    """The n shocks of one draw, from residuals that end at time n - 1."""
    if scheme == "iid":
        return e[indices(key, draw, len(e), n)]
    if scheme == "block":
        starts = indices(key, draw, len(e) - length + 1, n)
        return np.concatenate([e[start : start + length] for start in starts])[:n]
    quantiles = norm.ppf((np.arange(1024) + 0.5) / 1024)
    z = (quantiles / quantiles.std())[indices(key, draw, 1024, n + length)]
    dated = np.pad(e, (n - len(e), 0), "reflect")
    if scheme == "wild":
        xi = z
    elif scheme == "block_wild":
        xi = np.repeat(z, length)
    elif scheme == "dependent_wild":
        v = (np.arange(length) + 0.5) / length
        w = np.minimum(np.minimum(v, 1 - v) / 0.43, 1)
        xi = np.correlate(z, w / np.linalg.norm(w))
    else:
        rho = 0.01 ** (1 / length)
        xi = lfilter([math.sqrt(1 - rho**2)], [1, -rho], z, zi=[rho * z[n]])[0]
    return (np.sign(xi) if signs else xi)[:n] * dated


def resampled(x, lag, terms, scheme, length, key, draws, unrestricted=False, signs=True):
    fit = adf(x, lag, terms, with_level=unrestricted)
    ar, e = fit["ar"], fit["errors"] - fit["errors"].mean()
    if scheme not in ("iid", "wild"):
        u = np.diff(x) - fit.get("b", 0) * x[:-1]
        fitted = terms if unrestricted else max(terms - 1, 0)
        ar, e = [], regress(deterministic(np.arange(len(u)), fitted), u)[2]
        e -= e.mean() if scheme == "block" else 0
    each = (shocks(scheme, e, len(x), length, key, draw, signs) for draw in range(draws))
    return [lfilter([1], [1, *np.negative(ar)], u).cumsum() for u in each]


def rescaled(x, terms):
    n, errors = len(x), adf(x, 0, terms)["errors"]
    times = np.arange(n - 1)
    weights = np.exp(-0.5 * ((times[:, None] - times) / (0.1 * n)) ** 2)
    sigma = np.sqrt(weights @ errors**2 / weights.sum(axis=1))
    y = regress(deterministic(np.arange(n), terms), x)[2]
    return np.cumsum(np.diff(y, prepend=0) / np.append(sigma[0], sigma))


def zivot_andrews(x, lag, break_in, dates):
    """A regression for each date, in the levels, as R's urca writes it. Gives tau and the date."""
    t = np.arange(lag + 2, len(x) + 1)
    lagged = [x[t - 1 - j] - x[t - 2 - j] for j in range(1, lag + 1)]

    def tau(date):
        breaks = {"intercept": [t > date], "trend": [np.maximum(t - date, 0)]}
        breaks["both"] = breaks["intercept"] + breaks["trend"]
        design, beta, errors = regress([x[t - 2], t**0, t, *lagged, *breaks[break_in]], x[t - 1])
        if np.linalg.matrix_rank(design) < design.shape[1]:
            return np.inf
        variance = errors @ errors / (len(t) - design.shape[1])
        return (beta[0] - 1) / math.sqrt(variance * np.linalg.inv(design.T @ design)[0, 0])

    return min((tau(date), date) for date in dates)


def zivot_andrews_choosing_lags(x, rule, longest, break_in, dates):
    """The lag is chosen at each date, on the rows of the longest. Gives tau, the date and lag."""
    t = np.arange(longest + 2, len(x) + 1)

    def lag_at(date):
        breaks = {"intercept": [t > date], "trend": [np.maximum(t - date, 0)]}
        breaks["both"] = breaks["intercept"] + breaks["trend"]
        scores = []
        for lag in range(longest + 1):
            lagged = [x[t - 1 - j] - x[t - 2 - j] for j in range(1, lag + 1)]
            design, beta, e = regress([x[t - 2], t**0, t, *breaks[break_in], *lagged], x[t - 1])
            variance = e @ e / (len(t) - len(beta)) * np.linalg.inv(design.T @ design)[-1, -1]
            if rule == "gts":
                scores.append(-lag if abs(beta[-1]) > 1.6 * math.sqrt(variance) else 0)
            else:
                scores.append(
                    np.log(e @ e) + lag * (2 if rule == "aic" else np.log(len(t))) / len(t)
                )
        return int(np.argmin(scores))

    lags = {date: lag_at(date) for date in dates}
    return min((*zivot_andrews(x, lag, break_in, [date]), lag) for date, lag in lags.items())


def first_t_ratio(columns, y):
    design, beta, errors = regress(columns, y)
    variance = errors @ errors / (len(y) - len(columns))
    return beta[0] / math.sqrt(variance * (np.linalg.pinv(design)[0] ** 2).sum())
