"""What has changed between two states of a user's function, from their stored files alone."""

import itertools

from simstudy.core.keys import digest
from simstudy.core.project import Function, Project, checksum, is_r_file
from simstudy.usercode.data_files import is_clutter
from simstudy.usercode.r import source as r_source
from simstudy.usercode.reach import ORDER, Reach, file_name
from simstudy.usercode.statements import statements


def differences(before: Project, old: Function, now: Project, new: Function) -> list[str]:
    """List the changes. Comments, docstrings, layout and code that it never reaches are none.

    ``now`` must have each data file of ``old`` that still exists.
    """
    if not before.is_complete and before.files[str(old.path)] == now.files.get(str(new.path)):
        return []
    there, here = _parts(before, old), _parts(now, new)
    if not before.is_complete:  # all that is known of it is its own file
        here = {key: text for key, text in here.items() if key[0] == file_name(str(new.path))}
    changed = [key for key in there | here if there.get(key) != here.get(key)]
    changed = [key for key in changed if key[1] != ORDER] or changed
    found = [f"{label} in {path}" for path, label in changed]
    if old.parts != new.parts:
        was = old.bare_parts or old.parts  # releases up to 0.2 stored only the latter
        parts = new.bare_parts if old.bare_parts else new.parts
        found += [name for name in was | parts if was.get(name) != parts.get(name)]
    for path in itertools.filterfalse(is_clutter, old.data):
        if path not in now.files:
            found.append(f"{path}, which is gone")
        elif _meaning(before, path) != _meaning(now, path):
            found.append(path)
    return found + (["its installed package"] if old.installed != new.installed else [])


def meaning(project: Project, function: Function) -> str:
    """A hash that changes just when `differences` would find something."""
    parts = sorted(_parts(project, function).items())
    data = [_meaning(project, path) for path in function.data if path in project.files]
    return digest(parts, function.bare_parts, data, function.installed)[:16]


def _parts(project: Project, function: Function) -> dict[tuple[str, str], str]:
    """The code that a function reaches. Its own file goes by name, since it may have moved."""
    if function.is_r:
        parts = r_source.fingerprint(project, function)
        return {(file_name(str(function.path)), label): text for label, text in parts.items()}
    return {
        (file_name(path) if path == function.path else path, label): text
        for (path, label), text in Reach(project, function).fingerprint().items()
    }


def _meaning(project: Project, path: str) -> list[str]:
    """What to compare of a data file: a checksum, or for a module its code without comments."""
    content = project.contents.get(project.files[path])
    if content is not None and path.endswith(".py"):
        return [each.text for each in statements(path, project.text(path))]
    if content is not None and is_r_file(path):
        text = content.decode(errors="replace")  # 0.2 kept any bytes
        return [each.text for each in r_source.statements(text.replace("\r\n", "\n"))]
    if content is not None and b"\0" not in content:  # text, whose line endings git may convert
        return [checksum(content.replace(b"\r\n", b"\n"))]
    return [project.files[path]]
