"""Arithmetic on ranges of replications."""

from collections.abc import Iterable


def joined(spans: Iterable[range]) -> list[range]:
    """Overlapping and touching ranges as one.

    >>> joined([range(5, 9), range(0, 2), range(2, 3), range(6, 7)])
    [range(0, 3), range(5, 9)]
    """
    out: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if out and span.start <= out[-1].stop:
            out[-1] = range(out[-1].start, max(out[-1].stop, span.stop))
        else:
            out.append(span)
    return out


def uncovered(wanted: range, spans: Iterable[range]) -> list[range]:
    """The parts of ``wanted`` that lie in none of the spans."""
    gaps, position = [], wanted.start
    for span in [*joined(spans), range(wanted.stop, wanted.stop)]:
        gaps.append(range(position, min(span.start, wanted.stop)))
        position = max(position, span.stop)
    return [gap for gap in gaps if gap]
