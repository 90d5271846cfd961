"""From a study's name or file, and overrides in Hydra's grammar, to one plain config."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.core import resources
from simstudy.core.errors import InputError
from simstudy.core.paths import user_path
from simstudy.core.validation import unknown
from simstudy.study.config import Config
from simstudy.study.grid import MAX_CELLS
from simstudy.study.yaml_file import read_yaml

GROUPS = ("dgp", "method", "cluster")
_PROSE = ("title", "description", "report")  # where ${...} is LaTeX, not an interpolation


class _Change(NamedTuple):
    keys: list[str]
    value: Any
    is_delete: bool = False


def compose(
    study: str | Path | dict[str, Any], overrides: Sequence[str] | dict[str, Any]
) -> tuple[dict[str, Any], Path]:
    """The config, and the folder that the paths in it start from."""
    own, folder = ({"name": "study", **study}, Path()) if isinstance(study, dict) else _read(study)
    parents = own.pop("defaults", [])
    if not isinstance(parents, list):
        raise InputError("'defaults' must be a list, such as [study/lag_sweep]")
    if parents or overrides or _needs_hydra(own):
        where = "the study" if isinstance(study, dict) else str(study)
        return _with_hydra(own, parents, overrides, where), folder
    return own | {group: _choice(group, own[group]) for group in _named_groups(own)}, folder


def _named_groups(config: dict[str, Any]) -> list[str]:
    return [group for group in GROUPS if isinstance(config.get(group), str)]


def _needs_hydra(config: dict[str, Any]) -> bool:
    """Whether Hydra would change the config. If not, its slow import is avoided."""
    is_built_in = any(config[group] in resources.choices(group) for group in _named_groups(config))
    return is_built_in or "hydra" in config or re.search(r"\$\{|\?\?\?", repr(config)) is not None


def _with_hydra(
    own: dict[str, Any], parents: list[Any], overrides: Sequence[str] | dict[str, Any], where: str
) -> Any:
    from hydra.errors import HydraException
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        with _hydra():
            own |= {group: _choice(group, own[group]) for group in _named_groups(own)}
            own = {key: _literal(item) if key in _PROSE else item for key, item in own.items()}
            config = _composed(
                {"defaults": [*(p for p in parents if p != "_self_"), "_self_"], **own}
            )
            _override(config, _changes(overrides))
        return OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except (HydraException, OmegaConfBaseException, ValueError, AssertionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{where}: {str(error).strip().splitlines()[0]}") from None


def _read(study: str | Path) -> tuple[dict[str, Any], Path]:
    """Read a YAML file, or refer to a built-in study. A user's file of that name comes first."""
    path = user_path(study)
    if path.suffix == ".py":
        raise InputError(
            f"{study} is no study. Name its YAML file, such as {path.with_suffix('.yaml')}"
        )
    if path.is_file() or path.suffix in (".yaml", ".yml") or len(path.parts) > 1:
        return {"name": path.stem, **read_yaml(path)}, path.parent
    if str(study) in resources.choices("study"):
        return {"defaults": [f"study/{study}"], "name": str(study)}, path.parent
    if Path(f"{study}.yaml").is_file():
        raise InputError(f"unknown study '{study}'. Did you mean '{study}.yaml'?")
    raise unknown("study", study, resources.choices("study"))


@contextlib.contextmanager
def _hydra() -> Iterator[None]:
    """Start Hydra on simstudy's configs, and then restore that of any calling program."""
    import hydra
    from hydra.core.global_hydra import GlobalHydra

    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_dir(str(resources.folder("configs")), version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = theirs


def _composed(primary: dict[str, Any]) -> Any:
    import hydra
    from hydra.core.config_store import ConfigStore
    from omegaconf import OmegaConf

    ConfigStore.instance().store("simstudy_primary", primary)
    return OmegaConf.to_container(hydra.compose("simstudy_primary"))


def _choice(group: str, name: str) -> dict[str, Any]:
    if name in resources.choices(group):
        return _composed({"defaults": [{group: name}]})[group]
    return {"name": name}


def _literal(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_literal(item) for item in value]
    return value.replace("${", "\\${") if isinstance(value, str) else value


def _changes(overrides: Sequence[str] | dict[str, Any]) -> list[_Change]:
    if isinstance(overrides, dict):
        return [each for key, value in overrides.items() for each in _merged(key.split("."), value)]
    return [_parsed(text) for text in overrides]


def _merged(keys: list[str], value: Any) -> Iterator[_Change]:
    """Turn a dict into a change for each of its keys. One with a ``name`` replaces the whole."""
    if isinstance(value, dict) and value and "name" not in value:
        for key, item in value.items():
            yield from _merged([*keys, key], item)
    else:
        yield _Change(keys, value)


def _parsed(text: str) -> _Change:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        override = OverridesParser.create().parse_override(text)
    except HydraException:
        raise InputError(
            f"cannot read the override {text!r}. Write key=value, a list as 'grid.n=[50,100]', "
            "and text with special characters as \"title='a, b'\""
        ) from None
    if override.is_sweep_override() and not (
        override.key_or_group.startswith("grid.") and override.is_discrete_sweep()
    ):
        raise InputError(f"{text!r}: write several values as a list, such as 'levels=[0.01,0.05]'")
    keys = override.key_or_group.split(".")
    if not override.is_sweep_override():
        return _Change(keys, override.value(), override.is_delete())
    sweep = override.sweep_iterator(lambda value: getattr(value, "text", value))
    values = list(itertools.islice(sweep, MAX_CELLS + 1))
    if len(values) > MAX_CELLS:
        raise InputError(f"{text!r}: the limit is {MAX_CELLS:,} cells")
    return _Change(keys, values, override.is_delete())


def _override(config: dict[str, Any], changes: list[_Change]) -> None:
    """Apply overrides. A new key needs no '+': validation tells a new key from a misspelt one."""
    for change in changes:  # choices first, as in Hydra, so that their options can be set
        key, *inner = change.keys
        if _is_choice(change):
            current = config.get(key)
            if not isinstance(current, dict) or current.get("name") != change.value:
                config[key] = _choice(key, change.value)
        if key == "grid":  # an option that becomes an axis is no longer fixed
            for group in ("dgp", "method", "setup"):
                if isinstance(config.get(group), dict):
                    config[group].pop(".".join(inner), None)
    for change in changes:
        *parents, key = change.keys
        node, grid = config, config.get("grid")
        is_axis = isinstance(grid, dict) and key in grid
        if is_axis and not parents and key not in Config.model_fields:
            raise InputError(f"unknown key '{key}'. Did you mean 'grid.{key}'?")
        for parent in parents:
            if node.get(parent) is None:
                node[parent] = {}
            elif _names_a_function(parents) and isinstance(node[parent], str):
                node[parent] = {"name": node[parent]}
            if not isinstance(node := node[parent], dict):
                raise InputError(f"{'.'.join(change.keys)}: '{parent}' has no keys of its own")
        if change.is_delete:
            if key not in node:
                raise unknown("key", key, node, "".join(f"{parent}." for parent in parents))
            del node[key]
        elif not _is_choice(change):
            node[key] = _literal(change.value) if change.keys[0] in _PROSE else change.value


def _names_a_function(keys: list[str]) -> bool:
    """Whether a text at these keys is short for ``{name: TEXT}``."""
    return keys == ["setup"] or keys[:-1] in (["methods"], ["dgps"], ["measures"])


def _is_choice(change: _Change) -> bool:
    is_group = len(change.keys) == 1 and change.keys[0] in GROUPS
    return is_group and not change.is_delete and isinstance(change.value, str)
