"""The unit-root toolbox, and the base classes on which a test of your own can build.

The names in ``__all__`` are public. The modules behind them may change between releases.
"""

from simstudy.unitroot.methods.bandwidth import BandwidthTest
from simstudy.unitroot.methods.base import Details
from simstudy.unitroot.methods.joint import JointTest
from simstudy.unitroot.methods.unit_root import AutoregressiveTest, UnitRootTest
from simstudy.unitroot.parts.inference import Trial
from simstudy.unitroot.parts.stack import Stack

__all__ = [
    "AutoregressiveTest",
    "BandwidthTest",
    "Details",
    "JointTest",
    "Stack",
    "Trial",
    "UnitRootTest",
]
