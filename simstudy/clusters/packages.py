"""The packages that an image needs, in the versions that are installed here."""

import importlib.metadata
import logging
import sys
from collections.abc import Iterable

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from simstudy.core import registry
from simstudy.core.project import Project
from simstudy.usercode.imports import imported_names, package_of, parse
from simstudy.usercode.r import source as r_source

log = logging.getLogger(__name__)

# All that a job imports. Dask, xarray and matplotlib stay on the access point.
LIBRARIES = ("filelock", "hydra-core", "numba", "numpy", "pydantic", "pyyaml", "scipy")


def imported_by(projects: Iterable[Project]) -> list[str]:
    """The installed packages that the user's files import, by the names that pip knows."""
    modules = {module for project in projects for module in _outside_modules(project)}
    if not modules:
        return []
    providers = importlib.metadata.packages_distributions()
    found: set[str] = set()
    for module in sorted(modules):
        if not (names := set(filter(is_from_an_index, providers.get(module, [])))):
            log.warning(
                "Your code imports %s, which came from no package index. If jobs need it, "
                "add it to requirements.txt or simstudy.def in jobs/image",
                module,
            )
        found |= names
    return sorted(found)


def r_packages(projects: Iterable[Project]) -> list[str] | None:
    """The R packages that the user's files name; None if no function is written in R."""
    found = [r_source.packages_of(p, f) for p in projects for f in p.functions if f.is_r]
    return sorted({name for names in found for name in names}) if found else None


def plug_ins() -> dict[str, importlib.metadata.Distribution]:
    """The installed packages that offer DGPs or methods, simstudy among them."""
    entries = [*registry.DGPS.entry_points, *registry.METHODS.entry_points]
    return {canonicalize_name(each.dist.name): each.dist for each in entries if each.dist}


def is_from_an_index(name: str) -> bool:
    """Whether pip or conda got a package from an index, so that an image can install it too.

    If not, the index may hold an unrelated package of the same name.
    """
    package = importlib.metadata.distribution(name)
    installer = package.read_text("INSTALLER") or ""
    return package.read_text("direct_url.json") is None or installer.strip() == "conda"


def _outside_modules(project: Project) -> set[str]:
    names = {function.module for function in project.functions if function.module}
    names.update(name for function in project.functions for name in function.imports)
    module_at = {path: module for module, path in project.modules.items()}
    for path in project.code:
        tree = parse(project.text(path), path)
        names.update(imported_names(tree, package_of(module_at.get(path), path)))
    if any(function.is_r for function in project.functions):
        names.add("pandas")  # for R's data frames, factors and named vectors
    own = {"simstudy", "__main__", *(module.partition(".")[0] for module in project.modules)}
    return {name.partition(".")[0] for name in names} - own - sys.stdlib_module_names


def pinned(names: Iterable[str]) -> list[str]:
    """``NAME==VERSION`` for these packages and all that they depend on."""
    found: dict[str, str] = {}
    pending = list(names)
    while pending:
        name = canonicalize_name(pending.pop())
        if name in found or name == "simstudy":
            continue
        try:
            package = importlib.metadata.distribution(name)
        except importlib.metadata.PackageNotFoundError:
            continue
        found[name] = package.version.partition("+")[0]  # no index has local builds
        for each in map(Requirement, package.requires or []):
            if not each.marker or each.marker.evaluate({"extra": ""}):
                pending.append(each.name)
    return [f"{name}=={version}" for name, version in sorted(found.items())]
