"""The errors that drive a DGP: their law, and how their variance moves."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats, Settings


class Innovations(Settings):
    """Uncorrelated errors of mean 0 and variance 1; independent and normal by default."""

    df: float | None = Field(None, gt=2, description="Student t innovations with this many df")
    skewness: float = Field(
        0.0, ge=-20, le=20, description="centred gamma innovations with this skewness"
    )
    garch_alpha: float = Field(0.0, ge=0, description="GARCH(1,1): weight of the squared error")
    garch_beta: float = Field(0.0, ge=0, description="GARCH(1,1): weight of the last variance")

    @model_validator(mode="after")
    def _check_innovations(self) -> Self:
        if self.df is not None and self.skewness:
            raise InputError("df and skewness both set the law of the innovations: keep one")
        if self.garch_alpha + self.garch_beta >= 1:
            raise InputError(
                f"garch_alpha + garch_beta = {self.garch_alpha + self.garch_beta:g} "
                "must be less than 1, or the errors have no variance"
            )
        return self

    @property
    def is_normal(self) -> bool:
        # With less skewness, centring the gamma would cancel its digits.
        return self.df is None and abs(self.skewness) <= 1e-6

    def innovations(self, rng: np.random.Generator, count: int) -> Floats:
        if self.is_normal:
            return rng.standard_normal(count)
        if self.df is not None:
            return rng.standard_t(self.df, count) * math.sqrt(1 - 2 / self.df)
        shape = 4 / self.skewness**2
        return (rng.standard_gamma(shape, count) - shape) * (self.skewness / 2)
