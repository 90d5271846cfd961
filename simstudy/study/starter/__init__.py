"""A working study for a user to start from."""

import re
from pathlib import Path

from simstudy.core.errors import InputError
from simstudy.core.resources import SCHEMA


def write_starter(name: Path) -> Path:
    stem = name.name.removesuffix(".yaml")
    if not re.fullmatch(r"\w[\w-]*", stem):
        raise InputError(f"'{stem}': a study's name may hold only letters, digits, '_' and '-'")
    paths = {suffix: name.with_name(f"{stem}.{suffix}") for suffix in ("yaml", "py")}
    for path in paths.values():
        if path.exists():
            raise InputError(f"{path} exists already, and was left as it is. Choose another name")
    name.parent.mkdir(parents=True, exist_ok=True)
    for suffix, path in paths.items():
        template = Path(__file__).with_name(f"study.{suffix}.txt").read_text(encoding="utf-8")
        header = f"# yaml-language-server: $schema={SCHEMA.as_uri()}\n" if suffix == "yaml" else ""
        path.write_text(header + template.replace("NAME", stem), encoding="utf-8")
    return paths["yaml"]
