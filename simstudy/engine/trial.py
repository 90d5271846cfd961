"""The trial: a few replications of each user's function, before anything is stored.

They show whether it works at all, which files it reads, and what its answers mean.
"""

import logging
import math
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from simstudy.core.errors import InputError
from simstudy.core.estimands import NEED_TRUTH, Estimand, split_columns
from simstudy.core.keys import digest
from simstudy.core.measures import ESTIMAND
from simstudy.core.records import MOST_ELEMENTS_OF_A_CUBE, MOST_NUMBERS_OF_A_CELL, Piece
from simstudy.core.units import Cell, Spec, Unit
from simstudy.engine.batches import Slice
from simstudy.engine.compute import groups, without_project
from simstudy.engine.guard import Guard
from simstudy.engine.repeatability import check_repeatable
from simstudy.study.study import Study
from simstudy.usercode import data_files, returns
from simstudy.usercode.file_tracking import Opened
from simstudy.usercode.process import close_host
from simstudy.usercode.user_code import UserCode

log = logging.getLogger(__name__)
_FIRST = range(5)
# How long to look for a p-value between 0 and 1: at least, and at most unless time is up.
_FEWEST, _MOST, _SECONDS = 20, 2_000, 3.0
_MOST_CELLS = 8
_ESTIMATE_HINT = "\nIf that is an estimate, return {'estimate': ...}"


def tried(study: Study, has_work: Callable[[Study], bool] = lambda study: True) -> Study:
    """Try the study's functions, and return it with their data files, or raise an InputError.

    A study that ``has_work`` left to do is also checked for results that depend on the process.
    """
    if study.code is None:
        return study
    try:
        return _Trial(study, study.code).run(has_work)
    except InputError as error:
        if not study.code.may_need_current_folder(error):
            raise
        code = UserCode(study.code.functions, study.code.home, Path.cwd(), study.code.frozen)
        return _Trial(study.with_code(code), code).run(has_work)
    finally:
        close_host()


class _Trial:
    def __init__(self, study: Study, code: UserCode) -> None:
        self._study, self._code = study, code
        self._guard = Guard(code.project, study.config.timeout, is_trial=True)
        self._units = [unit for unit in study.units.values() if unit.project]
        self._opened: dict[str, Opened] = {}
        self._written: set[str] = set()
        self._answers: dict[tuple[str, str | None], set[str]] = {}
        self._warnings: dict[str, None] = {}
        self._returned: dict[str, Piece] = {}  # by unit, if it gave further numbers
        self._first_readers: dict[str, list[Spec]] = {}

    def run(self, has_work: Callable[[Study], bool]) -> Study:
        study = self._study
        listed = data_files.listed(study.config.files, self._code.home)
        self._look([])
        pairs = {(_which(u.dgp), _which(u.method)): u for u in reversed(self._units)}
        first = list(reversed(pairs.values()))
        self._try(first, _FIRST)
        if any(opened.during for opened in self._opened.values()):
            self._try(_with_each_value(self._units), range(1))  # a file's name may depend on it
        methods = {_which(u.method): u.method for u in self._units if u.method.is_users}
        deciders = {key for key, method in methods.items() if self._decides(method)}
        self._check_estimands()
        is_truth_idle = not self._returned and not study.config.measures
        if study.config.truth is not None and methods and is_truth_idle:
            log.warning("The study has a 'truth', but no method returned {'estimate': ...}")
        for text in self._warnings:
            log.warning("While loading your code: %s", text)

        code = self._code.with_data(self._opened, self._written, listed, study.options_given)
        code.first_readers = self._first_readers
        code.deciders = {
            name for name, f in self._code.functions.items() if (f.name, f.version) in deciders
        }
        for path, key in code.project.files.items():
            if key not in code.project.contents:
                log.warning(
                    "%s is too large to travel: other machines must see it themselves", path
                )
        if has_work(study := study.with_code(code)):
            further = _with_each_value(self._units)[::-1]
            check_repeatable(self._code.project, first, further, study.config.timeout)
        return study

    def _try(self, units: Iterable[Unit], span: range) -> None:
        for group in groups({unit.id: [span] for unit in units}, self._study.units):
            members = without_project(self._study.units[key] for key in group)
            rest, messages = span, [list[str]() for _ in members]
            while rest:
                outcome = self._guard.compute(Slice(members, rest, math.inf))
                rest = rest[len(outcome.piece.table) :]
                for own, piece in zip(messages, outcome.pieces, strict=True):
                    own += (piece.messages[r] for r in sorted(piece.messages))
                pairs = zip(members, outcome.pieces, strict=True)
                self._returned |= {unit.id: piece for unit, piece in pairs if piece.columns}
                self._check_size(members, outcome.pieces)
                self._look(members)
            for unit, own in zip(members, messages, strict=True):
                if span == _FIRST and len(own) == len(span):
                    hint = _ESTIMATE_HINT if "returned pvalue" in own[0] else ""
                    raise InputError(
                        f"{own[0]}\n(the first {len(span)} replications of {unit} all failed){hint}"
                    )

    def _check_size(self, units: Iterable[Unit], pieces: Iterable[Piece]) -> None:
        count = self._study.config.replications
        for unit, piece in zip(units, pieces, strict=True):
            if count * piece.width > MOST_NUMBERS_OF_A_CELL:
                raise InputError(
                    f"{unit.method.name} returns {piece.width:,} numbers, which makes "
                    f"{count * piece.width:,} in {count:,} replications. The limit for one cell is "
                    f"{MOST_NUMBERS_OF_A_CELL:,}: return fewer, or lower replications"
                )

    def _check_estimands(self) -> None:
        """Refuse a truth that does not fit the vectors, and vectors too long for the grid."""
        study, vectors = self._study, list[tuple[Cell, list[Estimand], str]]()
        cells = {unit: cell for cell in study.cells for unit in cell.units.values()}
        for unit, piece in self._returned.items():
            vectors += [(cells[unit], *e[1:]) for e in split_columns(piece.columns, piece.axes)]
        estimands = {each for _, elements, _ in vectors for each in elements}
        axes = {each.axis for each in estimands if each.axis}
        study.truth.check(study.cells, axes)
        for cell, elements, key in vectors:
            for index, each in enumerate(elements if key in NEED_TRUTH else []):
                if axes <= {each.axis}:  # otherwise the truth may be meant for another vector
                    study.truth.of(each, cell.at, (index, len(elements)) if axes else None)
        lengths = [len({e.label for e in estimands if e.axis == a}) for a in axes - {ESTIMAND}]
        count = len({each.coordinate for each in estimands}) * math.prod(lengths)
        size = len(study.levels) * math.prod(map(len, study.axes.values()))
        if axes and size * count > MOST_ELEMENTS_OF_A_CUBE:
            raise InputError(
                f"the vectors span {count:,} elements in each of {size:,} cells (every estimand "
                f"by every vector's axis). The limit for a study is {MOST_ELEMENTS_OF_A_CUBE:,} in "
                "all: return fewer, or split the grid between several folders"
            )

    def _look(self, units: Iterable[Unit]) -> None:
        """Collect the files, answers and warnings that the host has seen, in case it crashes."""
        seen = self._code.seen()
        specs = [spec for unit in units for spec in unit.specs]
        for path, opened in seen.opened.items():
            self._first_readers.setdefault(path, [s for s in specs if s.name in opened.during])
            known = self._opened.setdefault(path, opened)
            known.lines |= opened.lines
            known.during |= opened.during
        for key, answers in seen.answers.items():
            self._answers.setdefault(key, set()).update(answers)
        self._written |= seen.written
        self._warnings |= dict.fromkeys(seen.warnings)

    def _decides(self, method: Spec) -> bool:
        """Whether it gives decisions, not p-values. Refuses one that gives 0 and 1 alone."""
        function = self._code.project.function(method.name, method.version)
        answers = self._answers.setdefault((function.name, function.path), set())
        own = [unit for unit in self._units if _which(unit.method) == _which(method)]
        own = own[:: math.ceil(len(own) / _MOST_CELLS)]
        began, done = time.monotonic(), len(_FIRST)
        while answers and not answers & {returns.PVALUE, returns.DECISION, returns.NO_TEST}:
            count = done * len(own)
            if count >= _MOST or (count >= _FEWEST and time.monotonic() - began > _SECONDS):
                if answers == {returns.WHOLE} or answers == {returns.ZERO, returns.ONE}:
                    raise InputError(
                        f"{method.name} returned nothing but 0 or 1 in {count:,} replications. "
                        "As p-values, 0 would reject and 1 would not. For a decision, return True "
                        "to reject and False not to. If they are p-values, return {'pvalue': p}"
                    )
                break
            self._try(own, range(done, done + done // 2))
            done += done // 2
        return answers == {returns.DECISION}


def _which(spec: Spec) -> tuple[str, int | str]:
    return spec.name, spec.version


def _with_each_value(units: list[Unit]) -> list[Unit]:
    """Choose a few units that give each function every value of each option, and every length."""
    chosen = {
        digest(_which(spec), setting): unit
        for unit in reversed(units)
        for spec in unit.specs
        for setting in [*spec.options.items(), unit.n]
        if spec.is_users
    }
    return list(chosen.values())
