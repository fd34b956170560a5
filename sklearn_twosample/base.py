"""What a test of your own is made of. See :ref:`extending`."""

from ._base import BaseTwoSampleTest
from ._calibration.statistic import Description, Statistic
from ._custom.checks import check_two_sample_test
from ._design.batch import Batch, Labellings, Multipliers
from ._statistics.pooled import PooledData

__all__ = [
    "BaseTwoSampleTest",
    "Batch",
    "Description",
    "Labellings",
    "Multipliers",
    "PooledData",
    "Statistic",
    "check_two_sample_test",
]
