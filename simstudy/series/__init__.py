"""The module names by which stored functions and the pickles of release 0.2 know the results.

A function's pickle and its version name the module of each class that it uses, so those stay.
"""

import sys

from simstudy.unitroot.series import order, reading
from simstudy.unitroot.series import result as finding

sys.modules[f"{__name__}.finding"] = finding
sys.modules[f"{__name__}.integration"] = order
sys.modules[f"{__name__}.reading.observed"] = reading
