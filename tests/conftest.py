"""Shared fixtures. This file also puts the helpers beside it on ``sys.path``.

The folders have no ``__init__.py``, or ``statistics`` would hide the standard module.
So no two test files may have the same name.
"""

from importlib import import_module

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

from sklearn_twosample._kernels import available_builds

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def ax():
    figure, axes = pyplot.subplots()
    yield axes
    figure.canvas.draw()
    pyplot.close("all")


@pytest.fixture(params=available_builds())
def kernels(request):
    return import_module(f"sklearn_twosample._kernels.{request.param}")
