"""Warnings for names in a study that could mean two things. Each says which meaning was taken."""

from collections.abc import Iterable, Iterator, Sequence

from simstudy.study.components import ComponentConfig
from simstudy.study.config import Config
from simstudy.study.expressions import CONSTANTS
from simstudy.usercode.signature import Parameter


def of_sample_size(components: Iterable[ComponentConfig]) -> Iterator[str]:
    """Name each parameter that might or might not have been meant to receive ``grid.n``."""
    for each in components:
        defaults, subject = each.factory.defaults, each.second_parameter
        if subject is None:
            continue
        has_default = subject.default is not Parameter.REQUIRED
        if "n" in defaults and "n" not in each.fixed and not each.takes("n"):
            receiver = f", and grid.n goes to '{subject.name}'" if each.kind == "dgp" else ""
            yield (
                f"The parameter 'n' of {each.name} keeps its default{receiver}. To give it grid.n, "
                f"remove the default. If it is another number, say so with {each.key}.n=VALUE"
            )
        elif each.kind != "dgp" or subject.name == "n" or not has_default:
            continue
        elif each.has_input and "n" not in each.fixed:
            yield (
                f"grid.n goes to '{subject.name}', the second parameter of {each.name}. If that is "
                "the sample size, call it 'n' or remove its default, and this note will stop"
            )
        elif each.took_n_second_before:
            yield (
                f"grid.n goes to the parameter 'n' of {each.name}; simstudy 0.2 gave it to "
                f"'{subject.name}'. For that reading, set {each.key}.n=VALUE. For this one, put "
                "'n' second, and this note will stop"
            )


def of_truth(
    names: Iterable[str],
    config: Config,
    dgps: Sequence[ComponentConfig],
    methods: Sequence[ComponentConfig],
) -> Iterator[str]:
    """Explain each of the ``names`` in ``truth`` that could stand for more than one value."""
    for name in dict.fromkeys(names):
        takers = [dgp for dgp in dgps if name in dgp.factory.defaults.keys() - dgp.label_axes]
        others = [dgp.key for dgp in dgps if dgp not in takers]
        if takers and name in CONSTANTS:
            yield f"In truth, '{name}' is the DGP's parameter, and not the constant"
        if name not in config.grid and name not in config.dgp:
            continue
        if own := [f"{d.key}.{name}" for d in takers if name in d.fixed and name in config.grid]:
            yield f"In truth, {' and '.join(own)} replaces grid.{name}, as it does for the DGP"
        if takers and others and name != "n":
            yield (
                f"truth uses the study's '{name}' for {', '.join(others)} too, which has no such "
                "parameter. For another value there, write: A if dgp == 'LABEL' else B"
            )
        if not takers and (own := [f"{m.key}.{name}" for m in methods if name in m.fixed]):
            yield f"In truth, '{name}' is grid.{name}, and not {' or '.join(own)}"
