import sys

import hypothesis
import matplotlib
import numpy as np
import pytest

import dualdtype as dd
from dualdtype._core import runtime

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture(params=runtime.instruction_sets())
def each_instruction_set(request):
    before = runtime.instruction_set()
    runtime.use_instruction_set(request.param)
    yield
    runtime.use_instruction_set(before)


@pytest.fixture(autouse=True)
def _tidy_up():
    threads = dd.get_num_threads()
    yield
    dd.set_num_threads(threads)
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
