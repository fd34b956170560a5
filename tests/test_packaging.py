"""The package as it is installed, and what happens when a part of it is not."""

import inspect
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sklearn_twosample as ts


def errors_of(script, folder):
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True
    )
    return run.stdout + run.stderr


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    unbuilt = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(
        Path(ts.__file__).parent, tmp_path / "sklearn_twosample", ignore=unbuilt
    )
    assert "pip install -e ." in errors_of("import sklearn_twosample", tmp_path)


def test_extras_are_needed_only_where_they_are_used(tmp_path):
    script = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "rustworkx", "pandas", "distributed"]))
sys.modules["jinja2"] = None  # It is imported only when a page is made.
import sklearn_twosample as ts
test = ts.OmnibusTest().fit(range(9), range(20))
match = lambda _: ts.CrossMatchTest().fit([1, 2], [3, 4])
for use in ts.NullDistributionDisplay.from_estimator, match:
    try:
        use(test)
    except ImportError as error:
        print(error)
"""
    output = errors_of(script, tmp_path)
    assert "'plot' extra" in output
    assert "'matching' extra" in output


def test_the_portable_build_can_be_chosen_and_agrees():
    script = (
        "import numpy as np, sklearn_twosample as ts, sklearn_twosample._kernels as k;"
        "X, Y = np.random.default_rng(0).normal(size=(2, 150, 4));"
        "print(k.kernels.__name__, ts.OmnibusTest(random_state=0).fit(X, Y).pvalue_)"
    )
    environment = os.environ | {"SKLEARN_TWOSAMPLE_KERNELS": "portable"}
    name, pvalue = subprocess.check_output(
        [sys.executable, "-c", script], env=environment
    ).split()
    X, Y = np.random.default_rng(0).normal(size=(2, 150, 4))
    assert name.endswith(b".portable")
    assert float(pvalue) == ts.OmnibusTest(random_state=0).fit(X, Y).pvalue_


CLASSES = [
    member
    for module in (ts, ts.base)
    for member in map(vars(module).get, module.__all__)
    if isinstance(member, type)
]


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_the_source_of_a_class_can_be_read(kind):
    assert f"class {kind.__name__}" in inspect.getsource(kind)


def test_a_named_tuple_of_ours_is_pickled_by_its_public_name():
    stored = pickle.dumps(ts.RejectionRate(0.5, 0.1))
    assert b"_planning" not in stored
    assert pickle.loads(stored).standard_error == 0.1
