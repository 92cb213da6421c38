"""`exobench solve`, in this process."""

import json

import pytest
from typer.testing import CliRunner

from exobench import InputError
from sweeps.cli import solve as command
from sweeps.cli.commands import app
from tests.commands import rows

# A demand of 2 in each stage. An order costs 9, and each unit that is kept 1.
SWEEP = """
scenarios:
  - {name: batch, problem: inventory, horizon: 3, holding_cost: 1, lost_sales_cost: 9, fixed_cost: 9,
     demand: [0, 0, 1]}
"""


def solve(*arguments, status=0):
    done = CliRunner().invoke(app, ["solve", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


@pytest.fixture
def sweep(tmp_path):
    (tmp_path / "sweep.yaml").write_text(SWEEP)
    return tmp_path / "sweep.yaml"


@pytest.mark.parametrize(
    ("flags", "optimal", "base_stock"),
    [
        ([], 9 + 4 + 2, 3 * 9),
        (["--average"], (9 + 4 + 2) / 3, 9),
        (["--discount", 0.5], (9 + 2) / (1 - 0.5**2), 9 / (1 - 0.5)),  # batches of 4
    ],
)
def test_each_criterion_by_hand(sweep, flags, optimal, base_stock):
    (answer,) = json.loads(solve(sweep, "--json", *flags).stdout)
    assert (answer["name"], answer["optimal"]) == ("batch", pytest.approx(optimal))
    assert answer["references"] == pytest.approx({"best_base_stock": base_stock, "best_s_S": optimal})


def test_the_table_and_the_policy(sweep, tmp_path):
    text = " ".join(solve(sweep, "--average", "--policy", tmp_path / "policy.csv").stdout.split())
    assert "average cost a stage, to a relative accuracy of 1e-07" in text
    assert "best base stock level 2 9 80.00%" in text
    policy = rows(tmp_path / "policy.csv")
    assert [policy[0], policy[2]] == [{"stock": "0", "order": "6"}, {"stock": "2", "order": "0"}]
    solve(sweep, "--policy", tmp_path / "policy.csv")
    assert rows(tmp_path / "policy.csv")[0] == {"stage": "1", "stock": "0", "order": "6"}


def test_a_scenario_with_no_long_run_does_not_stop_the_others(sweep):
    sweep.write_text(f"{SWEEP}  - storage-day\n  - one-flight\n")
    done = solve(sweep, "--average", "--json", status=2)
    assert [answer["name"] for answer in json.loads(done.stdout)] == ["batch"]
    assert "storage-day: changes with the stage" in done.stderr
    assert "one-flight: has no long run" in done.stderr
    with pytest.raises(InputError, match="two criteria"):
        solve(sweep, "--average", "--discount", 0.9)


def test_long_work_shows_progress_apart_from_the_answer(sweep, monkeypatch):
    assert solve(sweep, "--json").stderr == ""
    monkeypatch.setattr(command, "LINE_SECONDS", 0)
    done = solve(sweep, "--json")
    assert "batch: 100% solved" in done.stderr and "batch: seeking the best (s, S)" in done.stderr
    assert len(json.loads(done.stdout)) == 1


@pytest.mark.parametrize("command", ["solve", "inspect"])
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_cap_that_changes_a_value_is_told_beside_it(command, flags):
    done = CliRunner().invoke(app, [command, "lost-sales-2", *flags], catch_exceptions=False)
    assert "Warning: lost-sales-2: By default, max_order cuts orders at 13." in done.stderr
    if flags:
        assert len(json.loads(done.stdout)[0]["warnings"]) == 1
