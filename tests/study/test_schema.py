"""The JSON Schema of a study file agrees with what simstudy accepts."""

import json
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import jsonschema
import pytest

import simstudy
from docs import config_table
from simstudy.core import resources
from simstudy.study import cluster_section
from simstudy.study.config import Config
from simstudy.study.schema import study_schema
from simstudy.study.yaml_file import read_yaml

SHIPPED = json.loads(resources.SCHEMA.read_text(encoding="utf-8"))
VALIDATOR = jsonschema.Draft202012Validator(SHIPPED)


def test_the_shipped_schema_is_current_and_well_formed():
    assert study_schema() == SHIPPED, "renew it with `python -m simstudy.study.schema`"
    VALIDATOR.check_schema(SHIPPED)


@pytest.mark.parametrize("name", resources.choices("study"))
def test_a_shipped_study_is_valid(name):
    VALIDATOR.validate(read_yaml(resources.folder("configs") / "study" / f"{name}.yaml"))


@pytest.mark.parametrize("name", resources.choices("cluster"))
def test_a_shipped_cluster_is_valid(name):
    section = read_yaml(resources.folder("configs") / "cluster" / f"{name}.yaml")
    VALIDATOR.validate({"cluster": section})


def test_a_new_study_is_valid_under_the_schema_that_it_names(tmp_path):
    path = simstudy.new_study(tmp_path / "mine")
    comment, _, address = path.read_text().splitlines()[0].partition("=")
    assert comment == "# yaml-language-server: $schema"
    schema = json.loads(Path(url2pathname(urlparse(address).path)).read_text())
    jsonschema.validate(read_yaml(path), schema)


def accepted_by_the_models(keys):
    try:
        cluster_section.parsed(Config(name="study", **keys).cluster)
    except ValueError:
        return False
    return True


@pytest.mark.parametrize(
    ("keys", "is_valid"),
    [
        ({"levels": 0.1, "files": "data.csv", "grid": {"n": 50, "phi": [1, 0.9]}}, True),
        ({"replications": 1e4, "quantiles": None, "methods": {"adf": None}}, True),
        ({"cluster": "slurm"}, True),
        ({"cluster": {"name": "slurm", "account": 1234, "memory": "4GB", "wait": None}}, True),
        ({"report": {"figures": [{"x": "n", "log": "x"}, {"x": "n", "log": ["x", "y"]}]}}, True),
        ({"replicatons": 100}, False),
        ({"replications": 0}, False),
        ({"levels": 5}, False),
        ({"levels": []}, False),
        ({"analysis": {"pared": True}}, False),
        ({"report": {"tables": [{"rows": ["n"], "colums": ["phi"]}]}}, False),
        ({"report": {"tables": [{"columns": ["phi"]}]}}, False),
        ({"report": {"figures": [{"kind": "heatmap"}]}}, False),
        ({"cluster": "slurn"}, False),
        ({"cluster": {"name": "slurm", "partiton": "short"}}, False),
        ({"cluster": {"name": "slurm", "memory": 2}}, False),
    ],
    ids=str,
)
def test_the_schema_and_the_models_agree(keys, is_valid):
    assert VALIDATOR.is_valid(keys) == accepted_by_the_models(keys) == is_valid


def test_the_manuals_table_has_nested_keys_with_their_defaults():
    table = config_table.on_page_markdown(config_table.MARKER)
    for row in [
        *(f"| `{key}` |" for key in Config.model_fields),
        "| `levels` | `[0.05]` |",
        "| `analysis.paired` | `false` |",
        "| `report.tables[].rows` | required |",
        "| `report.figures[].kind` | `curve` |",
        "| `cluster.memory` | `2GB` |",
    ]:
        assert row in table
