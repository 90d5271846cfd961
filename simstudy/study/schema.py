"""The JSON Schema of a study file, made from the config models.

Editors read the copy in ``simstudy/study.schema.json``. After a change to a config key, renew it
with ``python -m simstudy.study.schema``.
"""

import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from simstudy.core.resources import SCHEMA
from simstudy.study.cluster_section import CLUSTERS, megabytes, seconds
from simstudy.study.config import Config, listed, named

Schema = dict[str, Any]
NULL = {"type": "null"}
# The models hold these keys in seconds or megabytes, but a file must give a unit.
UNITS = {"wait": (3600, "h"), "lifetime": (3600, "h"), "memory": (1024, "GB")}
DEFAULTS = {
    "description": "Built-in configs to start from, such as `[study/lag_sweep]`. The file's own "
    "keys override theirs.",
    "type": "array",
}


class _AsWritten(GenerateJsonSchema):
    """Describes values as a study file writes them, before the validators convert them."""

    def function_before_schema(self, schema: Any) -> Schema:
        converted, convert = super().function_before_schema(schema), schema["function"]["function"]
        if convert is listed:
            return {"anyOf": [converted, converted["items"], NULL]}
        if convert is named:
            return {"anyOf": [{"type": "string"}, converted, NULL]}
        if convert in (seconds, megabytes):
            return {"type": "string"}
        if converted == {"type": "string"}:  # the name of an account may be a number
            return {"type": ["string", "integer"]}
        return converted

    def get_default_value(self, schema: Any) -> Any:
        factory = schema.get("default_factory")
        return factory() if factory else super().get_default_value(schema)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value


def _schema_of(model: type[BaseModel]) -> Schema:
    return model.model_json_schema(schema_generator=_AsWritten)


def _cluster() -> Schema:
    """The keys of every kind of cluster in one section. Each says which kinds take it."""
    keys: Schema = {}
    for model in CLUSTERS.values():
        keys |= _schema_of(model)["properties"]
    for key, entry in keys.items():
        kinds = [f"`{kind}`" for kind, model in CLUSTERS.items() if key in model.model_fields]
        if len(kinds) < len(CLUSTERS):
            entry["description"] += f" For {', '.join(kinds)}."
        if "type" in entry:  # null stands for the default
            entry["anyOf"] = [{"type": entry.pop("type")}, NULL]
    keys["name"] = {"description": keys["name"]["description"], "enum": [*CLUSTERS]}
    for key, (size, unit) in UNITS.items():
        keys[key]["default"] = f"{keys[key]['default'] / size:g}{unit}"
    return {"type": "object", "properties": keys, "additionalProperties": False}


def study_schema() -> Schema:
    """Build the schema. No key is required, since ``defaults`` or an override may supply it."""
    schema = _schema_of(Config)
    del schema["required"]
    keys = schema["properties"]
    keys["cluster"] |= {"anyOf": [{"enum": [*CLUSTERS]}, _cluster(), NULL], "default": "local"}
    for section in ("analysis", "report"):
        del keys[section]["default"]  # each of their keys has its own
    schema |= {"title": "simstudy study file", "properties": {"defaults": DEFAULTS, **keys}}
    return {"$schema": _AsWritten.schema_dialect, **schema}


if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(study_schema(), indent=2) + "\n", encoding="utf-8")
