"""What each unit costs in time and on disk, from a short pilot on this machine."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.records import Piece
from simstudy.core.units import Unit
from simstudy.engine.batches import Outcome
from simstudy.engine.compute import Group, compute_together
from simstudy.store import record_file

log = logging.getLogger(__name__)
_FIRST_LOOK = 0.01  # seconds for each unit
_SECOND_LOOK = 8.0  # seconds for all the units together, but at most a fiftieth of their work
_PATIENCE = 120.0  # seconds, after which the units that are left are priced from the others
_MOST_UNITS, _MOST_REPLICATIONS, _MOST_VALUES = 600, 100_000, 20


class Price(NamedTuple):
    """The cost of one replication of a unit."""

    data_seconds: float  # to make its data, which the units of a group share
    method_seconds: float
    size: float  # of its record on disk, in bytes


def seconds_of(group: Group, prices: Mapping[str, Price]) -> float:
    """The time of one replication of a group of units."""
    own = [prices[unit] for unit in group]
    return max(price.data_seconds for price in own) + sum(price.method_seconds for price in own)


@dataclass
class Meter:
    """Adds up the outcomes of one group."""

    group: Group
    total: Outcome | None = None

    def add(self, outcome: Outcome) -> None:
        if (before := self.total) is not None:
            outcome = Outcome(
                max(before.pieces, outcome.pieces, key=lambda pieces: len(pieces[0].table)),
                before.timed + outcome.timed,
                before.seconds + outcome.seconds,
                [a.plus(b) for a, b in zip(before.timings, outcome.timings, strict=False)],
            )
        self.total = outcome

    def prices(self) -> dict[str, Price]:
        """Empty until a replication is timed. Time that no method used counts as the data's."""
        if not (total := self.total) or not total.timed:
            return {}
        methods = [each.seconds / max(each.replications, 1) for each in total.timings]
        methods = methods or [0.0] * len(self.group)
        scale = min(total.cost / max(sum(methods), 1e-12), 1)
        data = max(total.cost - sum(methods), 0)
        return {
            unit: Price(data, scale * seconds, _size(piece))
            for unit, seconds, piece in zip(self.group, methods, total.pieces, strict=True)
        }


def _size(piece: Piece) -> float:
    """The bytes that a further record takes in a file."""
    spans = piece.span[:1], piece.span[:2000]
    one, many = (len(record_file.encode([("0" * 16, piece.part(span))])[1]) for span in spans)
    return max((many - one) / max(len(spans[1]) - 1, 1), 8.0 * piece.width, 1.0)


def measure(
    counts: Mapping[Group, int], units: Mapping[str, Unit], timeout: float | None
) -> dict[str, Price]:
    """Price the units of these groups, each of which is to get a number of replications.

    Every group gets a first look, and those that weigh most in the total get a second. Of a large
    grid only a sample is timed, and a multiplicative model prices the rest.
    """
    features = _features({key: units[key] for group in counts for key in group})
    meters, deadline = list[Meter](), time.monotonic() + _PATIENCE

    def look(meter: Meter, seconds: float) -> None:
        start = meter.total.piece.stop if meter.total else 0
        members = [units[key] for key in meter.group]
        meter.add(compute_together(members, range(start, _MOST_REPLICATIONS), seconds, timeout))

    for group in sample(counts, features):
        if time.monotonic() > deadline:
            log.warning("The pilot was cut short, so the estimates are rough")
            break
        meters.append(Meter(group))
        look(meters[-1], _FIRST_LOOK * len(group))
    work = [counts[meter.group] * meter.total.cost if meter.total else 0 for meter in meters]
    budget = min(_SECOND_LOOK, sum(work) / 50)
    for meter, own in zip(meters, work, strict=True):
        share, total = budget * own / max(sum(work), 1e-9), meter.total
        is_worthwhile = total and share > max(2 * total.cost, _FIRST_LOOK)
        if total and is_worthwhile and total.piece.stop < _MOST_REPLICATIONS:
            look(meter, share)
    prices = {unit: price for meter in meters for unit, price in meter.prices().items()}
    return _predicted(prices, features) | prices


def sample(groups: Iterable[Group], features: Mapping[str, set[Any]]) -> list[Group]:
    """Groups that have every feature between them, and then further ones up to a limit."""
    seen: set[Any] = set()
    needed, others = list[Group](), list[Group]()
    for group in sorted(groups):  # ids are hashes, so this order is as good as random
        own = set().union(*(features[unit] for unit in group))
        (others if own <= seen else needed).append(group)
        seen |= own
    room = _MOST_UNITS - sum(map(len, needed))
    return needed + [group for group in others if (room := room - len(group)) >= 0]


def _features(units: Mapping[str, Unit]) -> dict[str, set[Any]]:
    """What a unit's cost may depend on: its functions, and the value of each option and of n.

    An option with many numerical values counts only by the range that its value is in.
    """
    settings = {
        key: [(("n",), unit.n)]
        + [((spec.name, None), None) for spec in unit.specs]
        + [((spec.name, name), v) for spec in unit.specs for name, v in spec.options.items()]
        for key, unit in units.items()
    }
    numbers = defaultdict(set)
    for option, value in (pair for pairs in settings.values() for pair in pairs):
        if isinstance(value, int | float):
            numbers[option].add(value)
    bins = {
        (option, value): _MOST_VALUES * rank // len(values)
        for option, values in numbers.items()
        for rank, value in enumerate(sorted(values))
    }
    return {
        key: {(o, bins[o, v] if isinstance(v, int | float) else repr(v)) for o, v in pairs}
        for key, pairs in settings.items()
    }


def _predicted(known: Mapping[str, Price], features: Mapping[str, set[Any]]) -> dict[str, Price]:
    """Price the other units by a regression of the logarithms on the features."""
    others = [unit for unit in features if unit not in known]
    if not known or not others:
        return dict.fromkeys(others, Price(0.0, 1e-6, 1.0))
    columns = {each: i for i, each in enumerate({f for unit in known for f in features[unit]})}
    design = np.zeros((len(known), len(columns)))
    for row, unit in enumerate(known):
        design[row, [columns[each] for each in features[unit]]] = 1
    prices = np.array(list(known.values()))
    prices[:, :2] += 0.05 * prices[:, :2].sum(axis=1, keepdims=True) + 1e-9  # either may be 0
    centre = np.log(prices).mean(axis=0)
    effects = np.linalg.lstsq(design, np.log(prices) - centre, rcond=None)[0]
    rows = ([columns[each] for each in features[unit] if each in columns] for unit in others)
    return {
        unit: Price(*map(math.exp, centre + effects[own].sum(axis=0)))
        for unit, own in zip(others, rows, strict=True)
    }


def kinds_of(groups: Sequence[Group], units: Mapping[str, Unit]) -> list[Group]:
    """All of these groups, or of a large grid a sample that has every value of every option."""
    return sample(groups, _features({key: units[key] for group in groups for key in group}))
