"""Calling a user's ``truth`` function and ``measures``, and finding what they gave before."""

import contextlib
import dataclasses
import logging
import time
from collections.abc import Iterator, Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.keys import digest
from simstudy.core.units import Spec
from simstudy.core.wording import counted
from simstudy.store.evaluated import Entry
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.study import Study
from simstudy.study.summaries import SETUP, TRUTH
from simstudy.study.truth import Truth
from simstudy.usercode import summaries
from simstudy.usercode.process import LostError, close_host, host_for

log = logging.getLogger(__name__)
_SAVE_SECONDS, _PATIENCE_SECONDS = 10, 30
At = Mapping[str, Any]


class Calls:
    """The arguments of the user's functions in each cell of a run. This runs none of them."""

    def __init__(self, manifest: Manifest, store: Store) -> None:
        self._manifest, self._store, self._functions = manifest, store, manifest.summaries
        self.truth = Truth(manifest.config, manifest.settings, manifest.defaults, self._truth_at)
        self._latest: tuple[At, Any] | None = None

    def arguments(self, section: str, at: At) -> dict[str, Any]:
        function = self._functions[section]
        values = at if section == SETUP else self.truth.values_at(at)
        own = {"rng", SETUP} if SETUP in self._functions else {"rng"}
        taken = [name for name in function["parameters"] if name in values and name not in own]
        return {name: values[name] for name in taken} | function["fixed"]

    def takes_setup(self, section: str) -> bool:
        return SETUP in self._functions and SETUP in self._functions[section]["parameters"]

    def key(self, section: str, at: At) -> str:
        """A hash of the function and its arguments, apart from a measure's records and truth."""
        function, seed = self._functions[section], self._manifest.config["seed"]
        name, arguments = function["name"].rpartition(":")[2], self.arguments(section, at)
        setup = self.key(SETUP, at) if self.takes_setup(section) else None
        return digest(name, function["version"], arguments, setup, seed)[:32]

    def _truth_at(self, at: At) -> dict[str, Any] | None:
        """It is asked for each element of a vector in turn, so the latest answer is kept."""
        if self._latest is None or self._latest[0] is not at:
            entry = self._store.evaluated.entries.get(self.key(TRUTH, at), {})
            self._latest = at, entry.get("value")
        return self._latest[1]


class Evaluator:
    """Makes the calls in a host, and stores their results as it goes."""

    def __init__(self, study: Study, calls: Calls, store: Store) -> None:
        assert study.summaries
        self._study, self._summaries, self._calls = study, study.summaries, calls
        self._store, self._saved = store, time.monotonic()
        self.entries = dict(store.evaluated.entries)

    def spec(self, section: str, at: At, **special: Any) -> Spec:
        """``special`` are further arguments, for a function that takes them."""
        code, parameters = self._summaries.code, self._summaries.parameters(section)
        given = self._calls.arguments(section, at)
        options = {name: parameters[name].checked(value) for name, value in given.items()}
        options |= {name: value for name, value in special.items() if name in parameters}
        setup = None
        if self._calls.takes_setup(section):
            version = code.functions[self._summaries.sections[SETUP]["name"]].version
            setup = dataclasses.replace(self._study.setup_at(at), version=version)
        function = code.functions[self._summaries.sections[section]["name"]]
        return Spec(function.name, function.version, options, setup)

    def lacks(self, key: str) -> bool:
        """A call that went wrong in an earlier run is tried again."""
        stored = self._store.evaluated.entries.get(key)
        return key not in self.entries or (self.entries[key] is stored and "error" in stored)

    def call(self, key: str, function: Any, spec: Spec, *arguments: Any) -> Entry:
        """Ask the host for an entry. Whatever goes wrong becomes its ``error``."""
        config, began, has_warned = self._study.config, time.monotonic(), False

        def waiting(*_: Any) -> None:
            nonlocal has_warned
            if not has_warned and time.monotonic() - began > _PATIENCE_SECONDS:
                has_warned = True
                log.warning("Still waiting for %s. Ctrl-C keeps all that is finished", spec.name)

        try:
            host = host_for(self._summaries.code.project)
            entry = host.ask((function, spec, config.seed, *arguments), config.timeout, waiting)
        except (InputError, MemoryError) as error:
            entry = {"error": str(error) or f"{spec.name} ran out of memory"}
        except LostError as lost:
            entry = {"error": f"{spec.name} crashed Python: {lost.cause}"}
            if lost.timed_out:
                entry = {"error": f"{spec.name} took over the timeout of {config.timeout:g} s"}
        self.entries[key] = entry
        return entry

    def save(self, now: bool = False) -> None:
        if now or time.monotonic() - self._saved > _SAVE_SECONDS:
            self._store.evaluated.replace(self.entries)
            self._saved = time.monotonic()


@contextlib.contextmanager
def evaluating(study: Study, calls: Calls, store: Store) -> Iterator[Evaluator]:
    evaluator = Evaluator(study, calls, store)
    try:
        yield evaluator
    finally:
        close_host()
        evaluator.save(now=True)


def evaluate_truth(study: Study, manifest: Manifest, store: Store) -> None:
    """Call a ``truth`` function for each set of arguments that is new. The caller holds the lock.

    A failure stops the run, unless it is in a cell that only an earlier request asked for.
    """
    if TRUTH not in manifest.summaries:
        return
    calls = Calls(manifest, store)
    asked = {calls.key(TRUTH, cell.at) for cell in study.cells}
    cells = {calls.key(TRUTH, cell.at): cell for cell in manifest.cells}
    with evaluating(study, calls, store) as evaluator:
        if keys := list(filter(evaluator.lacks, cells)):
            log.info("Calling your truth function %s", counted(len(keys), "time"))
        for key in keys:
            spec = evaluator.spec(TRUTH, cells[key].at)
            if (error := evaluator.call(key, summaries.truth, spec).get("error")) and key in asked:
                raise InputError(f"{error}\n(in the truth {spec})")
            evaluator.save()
