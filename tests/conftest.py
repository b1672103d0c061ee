import gc
import os
import sys
from pathlib import Path

import hypothesis
import pytest
from threadpoolctl import threadpool_limits

import mvrfast as mf
from mvrfast import _core

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def pytest_configure(config):
    # The default would leave one core idle while the other ends a row of slow tests.
    if config.getoption("dist", None) == "load":
        config.option.dist = "worksteal"
    # Where the tests fill every core, BLAS's idle threads would spin in each other's way.
    if hasattr(config, "workerinput"):
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        threadpool_limits(1, "blas")


def pytest_collection_finish():
    # Each search for garbage would else walk through all that the tests import.
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    if sys.platform == "win32" and (mark := item.get_closest_marker("posix")):
        pytest.skip(f"needs {mark.args[0]}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("MVRFAST_FORBID_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skips are forbidden: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("MVRFAST_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "expected").is_dir():
        pytest.skip("the reference data are absent; set MVRFAST_SHARED to their folder")
    return folder


@pytest.fixture(scope="session")
def study(shared):
    def read(name):
        data = shared / "data"
        return mf.read_table(data / f"{name}.tsv.gz", data / f"{name}.samples.tsv")

    return read


@pytest.fixture
def use_isa():
    before = _core.instruction_set()
    yield _core.cap_instruction_set
    _core.cap_instruction_set(before)


@pytest.fixture(params=_core.supported_instruction_sets())
def isa(request, use_isa):
    use_isa(request.param)
    assert mf.kernels.instruction_set() == request.param


@pytest.fixture
def cluster(tmp_path_factory):
    from cluster import running

    with running(tmp_path_factory.mktemp("cluster")) as started:
        yield started
