"""The false discovery rate of the procedure of Benjamini and Hochberg (1995)."""

import numpy as np
from scipy.special import ndtr


def z_tests(rng, n, share_null=0.8, effect=2.5):
    """The p-values of n independent one-sided z tests, and which of their nulls are true."""
    is_null = np.arange(n) < round(share_null * n)
    z = rng.standard_normal(n) + effect * ~is_null
    return {"p": ndtr(-z), "is_null": is_null}


def benjamini_hochberg(rng, tests, q=0.1):
    """Reject the k smallest p-values, for the largest k at which the k-th is at most q k / n."""
    order, is_null = np.argsort(tests["p"]), tests["is_null"]
    ranks = np.arange(1, len(order) + 1)
    k = ranks[tests["p"][order] <= q * ranks / len(order)].max(initial=0)
    false = is_null[order[:k]].sum()
    return {
        "estimate": false / max(k, 1),  # the false discovery proportion, whose mean is the rate
        "found": (k - false) / (~is_null).sum() if not is_null.all() else None,
    }


def exceedance(records, q):
    """How often the proportion is over twice the rate that the procedure promises."""
    return (records["estimate"] > 2 * q).mean()
