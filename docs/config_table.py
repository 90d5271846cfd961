"""An MkDocs hook that fills docs/config.md with the table of keys, from the config models."""

import json
from collections.abc import Iterator
from typing import Any

from simstudy.study.schema import Schema, study_schema

MARKER = "<!-- The table of keys goes here. -->"
BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


def on_page_markdown(markdown: str, **_: Any) -> str:
    if MARKER not in markdown:
        return markdown
    schema = study_schema()
    head = ["| Key | Default | Meaning |", "|---|---|---|"]
    return markdown.replace(MARKER, "\n".join([*head, *_rows(schema, "", schema["$defs"])]))


def _rows(section: Schema, prefix: str, models: Schema) -> Iterator[str]:
    """A row for each key of a section, each followed by the rows of its own keys."""
    for key, entry in section.get("properties", {}).items():
        default = "required" if key in section.get("required", []) else _default(entry)
        yield f"| `{prefix}{key}` | {default} | {entry['description']} {_allowed(entry)} |"
        for form in entry.get("anyOf", [entry]):
            inner, path = (form["items"], f"{key}[]") if "items" in form else (form, key)
            inner = models[inner["$ref"].rpartition("/")[2]] if "$ref" in inner else inner
            yield from _rows(inner, f"{prefix}{path}.", models)


def _default(entry: Schema) -> str:
    value = entry.get("default")
    if value in (None, "", [], {}):
        return ""
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _allowed(entry: Schema) -> str:
    """A sentence with the choices or the range of a key, if it has any."""
    form = entry.get("anyOf", [entry])[0]
    form = form.get("items", form)
    if "enum" in form:
        return f"Choices: {', '.join(f'`{choice}`' for choice in form['enum'])}."
    bounds = [f"{words} {form[bound]:,}" for bound, words in BOUNDS.items() if bound in form]
    return f"Range: {', '.join(bounds)}." if bounds else ""
