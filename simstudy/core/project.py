"""The user's files behind a study, as plain data that can be stored and sent to a worker."""

import base64
import functools
import hashlib
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from simstudy.core.keys import digest


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def is_r_file(path: str) -> bool:
    return path.endswith((".R", ".r"))


def is_source_file(path: str) -> bool:
    """Whether it is code, whose line endings and encoding do not count in its checksum."""
    return path.endswith(".py") or is_r_file(path)


@dataclass(frozen=True)
class Function:
    name: str  # FILE.py:FUNCTION without the file's folder, or package.module:FUNCTION
    version: str
    path: str | None  # of its file; None if it is in an installed package
    module: str | None = None  # the name to import it by, where it has one
    data: list[str] = field(default_factory=list)  # the other files that it reads
    installed: str = ""  # a checksum of that installed package
    series_only: bool = False  # a DGP of format 1, whose data had to be n finite numbers
    # Of a function that was given as an object, and so has neither a path nor a module:
    pickle: str | None = None  # its checksum among the contents
    parts: dict[str, str] = field(default_factory=dict)  # checksums of what it is made of
    imports: list[str] = field(default_factory=list)
    bare_parts: dict[str, str] = field(default_factory=dict)  # as `parts`, without line breaks

    def to_json(self) -> dict[str, Any]:
        """Leaves out empty ``bare_parts``, so that a project of release 0.2 keeps its id."""
        return {key: value for key, value in asdict(self).items() if value or key != "bare_parts"}

    @property
    def is_r(self) -> bool:
        return is_r_file(self.path or "")


@dataclass(frozen=True)
class Project:
    """All paths start from the folder of the study's YAML file, and may lead out of it."""

    functions: list[Function]
    files: dict[str, str]  # the checksum of each module and data file
    modules: dict[str, str] = field(default_factory=dict)  # their paths, by imported name
    roots: list[str] = field(default_factory=list)  # where imports are looked for
    # Of a script that starts the study itself: the top-level statements not to run, by number.
    skipped: dict[str, list[int]] = field(default_factory=dict)
    written: list[str] = field(default_factory=list)  # files that the functions make themselves
    working_folder: str = "."
    home: list[str] = field(default_factory=list)  # the folder's last names, for paths with ".."
    is_complete: bool = True  # false in format 1, which kept one file for each function
    # By checksum. A file that is too large to travel has none.
    contents: Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)
    origin: str | None = field(default=None, compare=False)  # the folder itself; never stored

    @functools.cached_property
    def id(self) -> str:
        return digest(self.to_json())[:16]

    @functools.cached_property
    def code(self) -> list[str]:
        """The paths of the Python files that are known to be imported."""
        own = {function.path for function in self.functions if function.path and not function.is_r}
        return sorted(own | set(self.modules.values()))

    @property
    def pickles(self) -> list[str]:
        return [function.pickle for function in self.functions if function.pickle]

    def text(self, path: str) -> str:
        return self.contents[self.files[path]].decode()

    def function(self, name: str, version: int | str) -> Function:
        return next(f for f in self.functions if (f.name, f.version) == (name, version))

    def to_json(self) -> dict[str, Any]:
        plain = ("files", "modules", "roots", "skipped", "written", "working_folder", "home")
        return {
            "functions": [function.to_json() for function in self.functions],
            **{name: getattr(self, name) for name in (*plain, "is_complete")},
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], contents: Mapping[str, bytes]) -> Self:
        functions = [Function(**function) for function in data["functions"]]
        needed = [*data["files"].values(), *(function.pickle for function in functions)]
        own = {key: contents[key] for key in needed if key in contents}
        return cls(**data | {"functions": functions, "contents": own})


def packed_contents(projects: Iterable[Project]) -> dict[str, str]:
    """The content of every file, once, as text for JSON."""
    contents = {key: data for project in projects for key, data in project.contents.items()}
    return {k: base64.b64encode(zlib.compress(data, 1)).decode() for k, data in contents.items()}


def unpacked_contents(packed: Mapping[str, str]) -> dict[str, bytes]:
    return {key: zlib.decompress(base64.b64decode(text)) for key, text in packed.items()}
