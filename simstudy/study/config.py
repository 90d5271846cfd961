"""The keys of a study's config."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from simstudy.core.errors import InputError
from simstudy.core.measures import installed_measures
from simstudy.core.protocols import Settings
from simstudy.core.validation import unknown
from simstudy.study.analysis_section import Analysis
from simstudy.study.report_section import Report

MAX_REPLICATIONS = 10**7  # a cell's records are summarised in memory

# Keys that say where and how the work is done, and can change no number.
OPERATIONAL = ("workers", "chunk_size", "cluster")


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def listed(value: Any) -> Any:
    """Read a single value as a list of one."""
    return value if isinstance(value, list) else [] if value is None else [value]


def named(value: Any) -> Any:
    """Read a text as ``{name: TEXT}``."""
    return {"name": value} if isinstance(value, str) else {} if value is None else value


Count = Annotated[int, Field(ge=1, le=MAX_REPLICATIONS), BeforeValidator(_whole)]
Probabilities = Annotated[list[Annotated[float, Field(gt=0, lt=1)]], BeforeValidator(listed)]
Options = Annotated[dict[str, Any], BeforeValidator(named)]


class Config(Settings):
    name: str = Field(
        description="The name of the default run folder, `runs/NAME`. By default it is the name "
        "of the study file."
    )
    title: str = Field("", description="The heading of the report.")
    description: str = Field(
        "", description="A paragraph that the report prints under its heading."
    )

    dgp: Options = Field(
        default_factory=dict,
        description="The data-generating process: a name from `simstudy list`, "
        "`FILE.py:FUNCTION`, `FILE.R:FUNCTION`, or a mapping with `name` and options. With "
        "`dgps`, it holds the options that all entries share.",
    )
    dgps: dict[str, Options] = Field(
        default_factory=dict,
        description="Several DGPs, each under a label and written like `dgp`. The labels form the "
        "axis `dgp`.",
    )
    method: Options = Field(
        default_factory=dict,
        description="The test or estimator: a name from `simstudy list`, `FILE.py:FUNCTION`, "
        "`FILE.R:FUNCTION`, or a mapping with `name` and options. With `methods`, it holds the "
        "options that all entries share.",
    )
    methods: dict[str, Options] = Field(
        default_factory=dict,
        description="Several methods, each under a label and written like `method`. All of them "
        "see the same data.",
    )
    method_axis: str = Field(
        "method", description="The name of the axis that the labels of `methods` form."
    )
    setup: Options = Field(
        default_factory=dict,
        description="A function `f(rng, ...)` that draws what stays fixed in all replications of "
        "a scenario, such as a design matrix. Any function with a parameter `setup` receives its "
        "value.",
    )
    grid: dict[str, Annotated[list[Any], BeforeValidator(listed)]] = Field(
        default_factory=dict,
        description="The values of each axis, such as `{n: [50, 100], phi: [1, 0.9]}`. An axis is "
        "the sample size `n` or any option of the DGP or the methods. It goes to each that takes "
        "it, but an entry of `dgps` or `methods` that sets the option keeps its own value. Only a "
        "study of your own functions can do without `n`.",
    )
    zip: list[list[str]] = Field(
        default_factory=list,
        description="Lists of axes that advance together instead of being crossed, such as `[[r1, "
        "r2]]`.",
    )
    where: str | None = Field(
        None,
        description="Keep only the cells that meet this condition, such as `n == 100 or method == "
        "'aic'`.",
    )

    files: Annotated[list[str], BeforeValidator(listed)] = Field(
        default_factory=list,
        description="Data files that your functions read, if simstudy does not notice them by "
        "itself.",
    )
    timeout: float | None = Field(
        None,
        gt=0,
        description="The most seconds that one call of your own function may take. A longer call "
        "fails its replication.",
    )

    replications: Count = Field(10_000, description="The number of replications in each cell.")
    target_mcse: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="Add replications to each cell until its Monte Carlo standard error is "
        "reliable and at most this.",
    )
    target_measure: str | None = Field(
        None,
        description="The measure whose standard error `target_mcse` limits, in that measure's "
        "units. By default it is the rejection rate, or the bias for a method that has none.",
    )
    max_replications: Count = Field(
        1_000_000, description="The most replications that `target_mcse` may give a cell."
    )
    seed: int = Field(
        2024, ge=0, description="The seed from which every random stream of the study is derived."
    )
    levels: Probabilities = Field(
        default_factory=lambda: [0.05],
        min_length=1,
        description="The significance levels. A test rejects when its p-value is less than the "
        "level; see also `analysis.rejection_rule`.",
    )
    exact_pvalues: bool = Field(
        False,
        description="Make all of a bootstrap test's `draws`. Otherwise drawing stops once no "
        "level can reject, which gives the same decisions sooner.",
    )
    resampling_risk: float | None = Field(
        None,
        gt=0,
        le=0.1,
        description="Stop drawing sooner still, with at most this chance of another decision than "
        "all the draws would give. It cannot be combined with `exact_pvalues`.",
    )
    decisions_only: bool = Field(
        False,
        description="Let a method skip work that cannot change its decision, if it offers that. "
        "The rates stay the same, but it keeps no lags or p-values.",
    )

    truth: Any = Field(
        None,
        description="The true value of what the methods estimate: a number, an expression such as "
        "`sd**2 / (1 - phi**2)`, a mapping of those by estimand, a list for a vector, or "
        "`FILE.py:FUNCTION`.",
    )
    measures: dict[str, Options] = Field(
        default_factory=dict,
        description="Summaries of your own, as `{NAME: FILE.py:FUNCTION}`. Each function takes a "
        "cell's records as a DataFrame. The results get `NAME` and `NAME_mcse`.",
    )
    quantiles: Probabilities = Field(
        default_factory=list,
        description="The probabilities at which to estimate quantiles of the test statistic, such "
        "as `[0.01, 0.05]` for critical values.",
    )
    analysis: Analysis = Field(
        default_factory=Analysis, description="What else to compute from the same replications."
    )
    report: Report = Field(
        default_factory=Report,
        description="The tables and figures of the report, and their wording.",
    )

    chunk_size: Count = Field(
        10_000,
        description="The most replications that a worker is given at once. It changes no result.",
    )
    workers: int | None = Field(
        None,
        ge=1,
        le=100_000,
        description="The number of worker processes. By default there is one for each core, or "
        "fewer if the free memory does not allow 450 MB for each and for the command itself. On "
        "Slurm or HTCondor it is the most worker jobs at once, by default 20. It changes no "
        "result.",
    )
    cluster: Options = Field(
        default_factory=lambda: {"name": "local"},
        description="Where `simstudy run` computes: the name of a kind of cluster, or a mapping "
        "with `name` and options. It changes no result.",
    )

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


def check_target(config: Config, axes: Mapping[str, list[Any]]) -> None:
    """Refuse a ``target_mcse`` or a ``target_measure`` that the study cannot aim at."""
    name, target = config.target_measure, config.target_mcse
    if name is None:
        if target and target >= 0.5 and config.truth is None:
            raise InputError(
                f"target_mcse = {target}: must be less than 0.5 for a rate. "
                "For another measure, set target_measure"
            )
        return
    if name in config.measures:
        raise InputError(
            f"target_measure = {name!r}: your own measures are evaluated only once the "
            "replications are done. Aim at another measure, or set replications"
        )
    table = installed_measures()
    known = ["rejection_rate", *(m.name for m in table.values() if m.by_estimand and m.has_error)]
    measure = table.find(name)
    if measure is None or (name in table and name not in known):
        raise unknown("target_measure", name, known)
    if target is None:
        return
    if measure.parameters.get("truth") and config.truth is None:
        raise InputError(f"target_measure = {name!r} needs 'truth', the value being estimated")
    if measure.scale == "proportion" and target >= 0.5:
        raise InputError(f"target_mcse = {target}: must be less than 0.5, for {name} is a rate")
    if measure.parameters.get("reference") and len(axes.get(config.method_axis, [])) < 2:
        raise InputError(f"target_measure = {name!r} needs two or more entries of 'methods'")
