"""``simstudy.batched``."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def batched(function: Function) -> Function:
    """Mark a DGP or a method that computes many replications in one call.

    The replications are cut into fixed blocks of up to 256, each with a random stream of its own.
    So the results do not depend on workers, chunks or resuming.

    Parameters
    ----------
    function
        A DGP ``f(rng, n, size, ...)`` that returns ``size`` data sets along its first axis. Or a
        method ``f(rng, data, ...)`` that takes such a stack, and returns an array with one row for
        each data set wherever a plain method returns a number.

    Returns
    -------
    callable
        The same function, marked.

    Examples
    --------
    >>> @batched
    ... def sample(rng, n, size, mu=0.0):
    ...     return mu + rng.standard_normal((size, n))
    >>> @batched
    ... def mean(rng, x):
    ...     return {"estimate": x.mean(axis=1), "se": x.std(axis=1, ddof=1) / x.shape[1] ** 0.5}
    """
    function.simstudy_batched = True  # type: ignore[attr-defined]
    return function
