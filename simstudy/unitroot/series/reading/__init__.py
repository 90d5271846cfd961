"""Read a user's own series from a file, an array or a data frame.

A file is opened (``files``), split into cells (``delimiters``), and searched for its header and
its rows of data (``layout``). That gives a ``table``, as ``frames`` does for a Python object.
``selection`` finds the requested series in the table, ``time_index`` puts them in time order, and
``preparing`` applies the range, the treatment of missing values and the transforms.

Whatever is skipped or assumed leaves a note. Input with two readings is refused.
"""

from simstudy.unitroot.series.reading.entry import read, read_aligned, read_each
from simstudy.unitroot.series.reading.observed import Observed, Unread
from simstudy.unitroot.series.reading.preparing import aligned, calendar
from simstudy.unitroot.series.reading.request import Request

__all__ = [
    "Observed",
    "Request",
    "Unread",
    "aligned",
    "calendar",
    "read",
    "read_aligned",
    "read_each",
]
