"""A user's own series: from a file as people save it, or from an array or a data frame.

bytes (``source``) -> rows of cells (``delimiters``) -> a table (``layout``, or ``frames`` for a
Python object) -> the chosen columns (``selection``) -> numbers in time order (``dating``) -> the
range, missing values and transforms (``preparing``). Whatever is skipped or assumed on the way
leaves a note, and whatever could be read in two ways is an error.
"""

from simstudy.unitroot.series.reading.entry import from_values, read, read_aligned, read_series
from simstudy.unitroot.series.reading.observed import Observed, Unread
from simstudy.unitroot.series.reading.request import Request

__all__ = ["Observed", "Request", "Unread", "from_values", "read", "read_aligned", "read_series"]
