"""Reading a manifest of format 1, which kept the text of a user's file under its version.

The record files of format 1 are valid in format 2 as they are. So a folder migrates in one atomic
step, when its manifest is next written.
"""

from typing import Any

from simstudy.core.project import Function, Project, packed_contents


def upgraded(data: dict[str, Any]) -> dict[str, Any]:
    contents = {version: text.encode() for version, text in data.pop("sources").items()}
    projects = {}
    for unit in data["units"].values():
        functions = [
            # A DGP and a method may come from two files of one name.
            Function(name, version, f"{version}/{name.rpartition(':')[0]}", series_only=True)
            for name, version in ((unit[k]["name"], unit[k]["version"]) for k in ("dgp", "method"))
            if version in contents
        ]
        if functions:
            files = {str(function.path): function.version for function in functions}
            project = Project(functions, files, is_complete=False, contents=contents)
            unit["project"], projects[project.id] = project.id, project
    return data | {
        "projects": {key: project.to_json() for key, project in projects.items()},
        "contents": packed_contents(projects.values()),
    }
