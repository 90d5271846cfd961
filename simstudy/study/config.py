"""The keys of a study's config."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.study.analysis_section import Analysis
from simstudy.study.report_section import Report

MAX_REPLICATIONS = 10**7  # a cell's records are summarised in memory

# Keys that say where and how the work is done, and can change no number.
OPERATIONAL = ("workers", "chunk_size", "cluster")


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value is None else [value]


def _named(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else {} if value is None else value


Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=MAX_REPLICATIONS)]
Probabilities = Annotated[list[Annotated[float, Field(gt=0, lt=1)]], BeforeValidator(_listed)]
Options = Annotated[dict[str, Any], BeforeValidator(_named)]


class Config(Settings):
    name: str
    title: str = ""
    description: str = ""

    dgp: Options = Field(default_factory=dict)
    dgps: dict[str, Options] = Field(default_factory=dict)
    method: Options = Field(default_factory=dict)
    methods: dict[str, Options] = Field(default_factory=dict)
    method_axis: str = "method"
    setup: Options = Field(default_factory=dict)
    grid: dict[str, Annotated[list[Any], BeforeValidator(_listed)]] = Field(default_factory=dict)
    zip: list[list[str]] = Field(default_factory=list)
    where: str | None = None

    files: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    timeout: float | None = Field(None, gt=0)  # seconds, for one call of a user's function

    replications: Count = 10_000
    target_mcse: float | None = Field(None, gt=0, allow_inf_nan=False)
    target_measure: str | None = None  # whose standard error `target_mcse` aims at
    max_replications: Count = 1_000_000
    seed: int = Field(2024, ge=0)
    levels: Probabilities = Field(default_factory=lambda: [0.05], min_length=1)
    exact_pvalues: bool = False
    resampling_risk: float | None = Field(None, gt=0, le=0.1)
    decisions_only: bool = False

    truth: Any = None  # checked by `truth.check`
    measures: dict[str, Options] = Field(default_factory=dict)
    quantiles: Probabilities = Field(default_factory=list)
    analysis: Analysis = Field(default_factory=Analysis)
    report: Report = Field(default_factory=Report)

    chunk_size: Count = 10_000
    workers: int | None = Field(None, ge=1, le=100_000)
    cluster: Options = Field(default_factory=lambda: {"name": "local"})

    @field_validator("levels", "quantiles")
    @classmethod
    def _ascending(cls, values: list[float]) -> list[float]:
        return sorted(set(values))

    @model_validator(mode="after")
    def _one_way_to_stop(self) -> Self:
        if self.exact_pvalues and self.resampling_risk:
            raise ValueError("exact_pvalues and resampling_risk exclude each other: keep one")
        return self

    @field_validator("name")
    @classmethod
    def _one_folder(cls, name: str) -> str:
        if not name.strip(". ") or "/" in name or "\\" in name or not name.isprintable():
            raise ValueError("must be usable as the name of a folder")
        return name


def refuse_misplaced(values: dict[str, Any]) -> None:
    """Name the right place of a key that belongs in a section, or that other programs use."""
    meant = dict.fromkeys(("reps", "nsim", "n_sim", "nrep"), "replications") | {"n": "grid.n"}
    for section in ("setup", "method", "dgp", "grid"):
        if isinstance(values.get(section), dict):
            meant |= {key: f"{section}.{key}" for key in values[section]}
    for key in values:
        if key in meant and key not in Config.model_fields:
            raise InputError(f"unknown key '{key}'. Did you mean '{meant[key]}'?")
