"""Bad nodes, and users' code on nodes that lack its files. One real cluster serves every test."""

import json
import sys
import time

import numpy as np
import pytest

from tests.commands import Background

pytestmark = pytest.mark.ray


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    home = tmp_path_factory.mktemp("mixed")
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # so that Ray probes no cloud metadata address
    private = {
        "HOME": str(home),
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": "0123abcd" * 8,
    }
    with Background([sys.executable, "-m", "tests.sweeps.execution.mixed_cluster"], private, home) as program:
        program.finish()
    return json.loads((home / "seen.json").read_text())


def test_a_bad_node_is_named_and_gets_no_work_even_if_it_joins_late(seen):
    assert f"id {seen['head'][:8]}): ModuleNotFoundError: No module named 'numba'.\n" in seen["said"]
    assert f"id {seen['late'][:8]}): it has NumPy 2.0.99, and the driver has {np.__version__}" in seen["said"]
    assert seen["worked"] == [seen["good"]]


def test_with_no_node_left_that_is_the_error(seen):
    assert "no node is left" in seen["none left"] and "No module named 'numba'" in seen["none left"]
    assert f"id {seen['good'][:8]}): ModuleNotFoundError: No module named 'driver_only'" in seen["imports"]


def test_another_python_is_a_cause():
    from sweeps.execution.scheduling.nodes import health_check, versions

    here = f"{sys.version_info.major}.{sys.version_info.minor}"
    assert (
        health_check(versions() | {"Python": "3.9"}, b"") == f"it has Python {here}, and the driver has 3.9"
    )


def test_a_learner_gets_its_library_and_the_problems_own_classes(seen):
    assert seen["fine"]["values"] == [[2, 2]]


def test_a_job_that_is_no_trial_gets_its_inputs_and_the_scenarios_code(seen):
    assert seen["no trial"] == {"error": "", "output": "counted\n", "values": [82, 84]}


def test_all_that_it_says_is_kept_up_to_a_cap(seen):
    for trial in ("fine", "floods"):  # on one worker
        assert all(
            word in seen[trial]["output"] for word in ("printed", "logged", "Warning: warned", "written")
        )
    output = seen["floods"]["output"]
    assert 60_000 < len(output) <= 64_000 and seen["floods"]["error"] == "KeyboardInterrupt: at last"
    assert 'raise KeyboardInterrupt("at last")' in output and 'File "mine.py", line 18, in policy' in output


def test_a_trial_that_hangs_in_compiled_code_is_stopped_and_shows_where(seen):
    assert seen["hangs"]["error"] == "it ran longer than its timeout of 3 s"
    assert "printed" in seen["hangs"]["output"] and '"mine.py", line 20 in policy' in seen["hangs"]["output"]


def test_the_clock_stands_still_while_numba_compiles():
    import numba

    from sweeps.execution.worker.stopwatch import Stopwatch

    watch, began = Stopwatch(None), time.perf_counter()
    with watch.running(), numba.core.compiler_lock.global_compiler_lock:
        entered = time.perf_counter()
        numba.njit(lambda: 1)()
        compiling = time.perf_counter() - entered
    assert 0 < watch.seconds <= time.perf_counter() - began - compiling


def test_a_workers_exception_is_shown_as_what_it_is(seen):
    assert seen["unopenable"]["error"].startswith("ZeroDivisionError: ")
    assert "Traceback" in seen["unopenable"]["output"]


def test_resources_are_granted_or_said_to_be_lacking(seen):
    assert "printed 0 2\n" in seen["big"]["output"] and seen["big"]["values"] == [[2, 2]]
    lacking = "no node has the resources that huge needs (cpus: 1, gpus: 4)"
    assert f"for a new node: {lacking}" in seen["said"] and seen["huge"].startswith(lacking)


def test_scenarios_with_the_same_tables_share_one_copy_in_the_store(seen):
    first, second = ([part for part in parts[1:] if isinstance(part, str)] for parts in seen["parts"])
    assert first and first == second
    assert seen["large"][0]["values"] == seen["large"][1]["values"] and not seen["large"][0]["error"]
