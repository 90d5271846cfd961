"""A reader who types in every fenced block of a page. docs/contributing.md states the rules."""

import importlib.util
import re
import shlex
import subprocess
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import yaml

from tests.report.test_typeset import tool
from tests.stores import ROOT

SMALL_STUDY = {
    "dgp": "arma11",
    "methods": {"aic": {"name": "adf"}, "mzt": {"name": "ngperron"}},
    "grid": {"phi": [1, 0.9], "n": [50, 100]},
}


class Block(NamedTuple):
    lead: str  # the paragraph before it
    language: str
    text: str


def blocks(page):
    text = page.read_text(encoding="utf-8")
    found = re.findall(r"((?:^(?!```).+\n)*)\n```(\w+)\n((?s:.*?))^```$", text, re.MULTILINE)
    assert 2 * len(found) == text.count("```"), "a block has no language, or is indented"
    return [Block(" ".join(lead.split()), language, body) for lead, language, body in found]


def has_target(name):
    assert re.search(rf"^{name}:", (ROOT / "Makefile").read_text(), re.MULTILINE)


def has_extra(name):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert name is None or name in project["optional-dependencies"]


def has_module(name):
    assert importlib.util.find_spec(name)


def parses(script):
    subprocess.run(["sh", "-n", script], check=True)


def is_well_formed(line):
    subprocess.run(["sh", "-n", "-c", line], check=True)


# Commands that are not run here, and what is checked of the pattern's group instead.
NOT_RUN = {
    r"make (\S+)": has_target,
    r"""(?:python -m )?pip install (?:-e )?['"]?\.[^\s\[]*(?:\[(\w+)\])?['"]?""": has_extra,
    r"python (?:-X utf8 )?-m (pytest|mkdocs) .*": has_module,
    r"python -m (benchmarks[\w.]*).*": has_module,
    r"sh (?!DIR/)(\S+/(?:submit|build)\.sh).*": parses,  # tests/clusters/real submits them
    r"((?:squeue|condor_q|python3 -m venv|\. ~/|sh DIR/).*)": is_well_formed,
}


@dataclass
class Reader:
    """``cli`` calls the command in this process, which saves seconds of start-up each time."""

    cli: object
    capsys: object
    study: dict = field(default_factory=lambda: SMALL_STUDY)  # the last that was saved
    names: dict = field(default_factory=lambda: {"__name__": "__main__"})

    def follow(self, block):
        if saved := re.search(r"(Save this as|Add this to) `([^`]+)`[^`]*$", block.lead):
            path = Path(saved[2])
            path.parent.mkdir(parents=True, exist_ok=True)
            before = path.read_text() + "\n\n" if saved[1] == "Add this to" else ""
            path.write_text(before + block.text, encoding="utf-8")
            if block.language == "r":
                tool("Rscript")
            if block.language == "yaml":
                self.study = yaml.safe_load(block.text)
        elif block.language == "sh":
            for line in block.text.replace("\\\n", "").splitlines():
                self.command(line)
        elif block.language == "console":
            for session in block.text.split("$ ")[1:]:
                line, *shown = session.splitlines()
                assert_shows(self.command(line), shown)
        elif block.language == "python":
            exec(compile(block.text, "<manual>", "exec"), self.names)
            self.capsys.readouterr()
        elif block.language == "yaml":
            self.fragment(yaml.safe_load(block.text))
        else:
            assert block.language in ("r", "text"), "only R and plain text are not run"

    def command(self, line):
        line = re.sub(r"\s+# .*", "", line)
        for pattern, check in NOT_RUN.items():
            if match := re.fullmatch(pattern, line):
                return check(match[1])
        words = shlex.split(line)
        if words[0] == "simstudy" and not {"|", ">", "&&"} & set(words):
            done = self.cli(*words[1:])
            assert done.code == 0, f"{line}\n{done.err}"
            return done.out + done.err
        if words[0] == "pdflatex":
            tool("pdflatex")
        shell = ["bash", "-eo", "pipefail", "-c", line]
        done = subprocess.run(shell, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        return done.stdout + done.stderr

    def fragment(self, keys):
        if "jobqueue" in keys:  # Dask's own config
            import dask
            import dask_jobqueue  # noqa: F401 (it adds the defaults)

            for scheduler, settings in keys["jobqueue"].items():
                assert set(settings) <= set(dask.config.get(f"jobqueue.{scheduler}"))
            return
        name = f"fragment_{len(list(Path().glob('fragment_*.yaml')))}"
        whole = keys if "grid" in keys else self.study | keys
        Path(f"{name}.yaml").write_text(yaml.safe_dump(whole, sort_keys=False))
        self.command(f"simstudy run {name}.yaml")
        self.command(f"simstudy report runs/{name}")


def assert_shows(output, shown):
    """Each line is in the output, in order, however the words are spaced or wrapped."""
    rest = " ".join(output.split())
    for line in shown:
        pattern = ".*?".join(map(re.escape, " ".join(line.split()).split("...")))
        match = re.search(pattern, rest)
        assert match, f"{line!r} is not in:\n{output}"
        rest = rest[match.end() :]
