"""A user's own series: from a file as people save it, or from an array or a pandas Series.

bytes (``source``) -> rows of cells (``delimiters``) -> a table (``layout``) -> one column of
numbers (``numbers``) in time order (``order``). Whatever is skipped or assumed on the way leaves a
note, and whatever could be read in two ways is an error.
"""

from simstudy.series.reading.observed import Observed, from_values
from simstudy.series.reading.read import read_series

__all__ = ["Observed", "from_values", "read_series"]
