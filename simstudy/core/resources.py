"""Shipped data. Its folders stand beside the package in a checkout, and inside it in a wheel."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
SCHEMA = PACKAGE / "study.schema.json"  # of a study file; `study/schema.py` writes it


def folder(name: str) -> Path:
    """``configs`` or ``jobs``."""
    return PACKAGE / name if (PACKAGE / name).is_dir() else PACKAGE.parent / name


def choices(group: str) -> list[str]:
    """The shipped configs of a Hydra group, such as ``study``."""
    return sorted(path.stem for path in (folder("configs") / group).glob("*.yaml"))
