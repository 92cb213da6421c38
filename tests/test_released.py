"""The promises to users: released results folders open, and released programs run. Only ever add to these."""

import dataclasses
import json
import re
import runpy
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest

import exobench
import sweeps
import tracking
from exobench import equivalence, laws
from exobench.gym import ExoEnv
from tests import commands
from tests.commands import ROOT, mlflow_runs, rows, studies

EVERY_KEY = """
name: every-key
episodes: 3
seeds: 2
seed: 1
scenarios:
  - inventory-2
  - {name: changed, base: inventory-2, feedback: censored, episodes: 4, demand: {geometric: 2, max: 4}}
  - {name: shop, problem: inventory, horizon: 2, lead_time: 1, holding_cost: 1, lost_sales_cost: 4,
     max_inventory: 4, max_order: 4, demand: {history: sales.xlsx, column: sold, sheet: May, unit: 2}}
  - {name: staged, base: inventory-2, horizon: 2, demand: {stages: [{poisson: 1, max: 3}, [0.5, 0.5]]}}
  - {name: sticky, base: inventory-2, demand: {markov: [[0.9, 0.1], [0.1, 0.9]],
     first: {probabilities: [1, 0]}}}
  - {name: priced, base: inventory-2, demand: {by_action: [[1, 0], [0, 1]]}}
  - {name: legs, problem: airline, horizon: 2, capacity: [1], uses: [[1], [0]], fares: [2, 0],
     arrivals: [0.5, 0.5]}
  - {problem: hard-unobserved, r: 1, horizon: 2, signs: 1, built_for: 50}
  - {problem: hard-observed, r: 1, horizon: 2}
  - {problem: hard-stage-varying, r: 1, horizon: 2}
  - {name: mine, problem: "staffing.py:build", shifts: 2}
learners:
  - {learner: plug-in, memory: 1, by_action: true}
  - plug-in-nh
  - plug-in-sales
  - {learner: hf-ucrl, name: hf, scale: 1e-4, ridge: 1, reduce_rank: false, memory: 0, by_action: false}
  - {learner: ucrl, scale: [1e-4, 1e-3], ridge: {low: 0.1, high: 1}, reduce_rank: true}
  - {learner: q-learning, scale: 1}
  - {learner: online-base-stock, scale: 1e-5}
  - {learner: posterior, prior: 1, sharpness: 2, per_stage: true}
  - {learner: "greedy.py:Greedy", prior: 1, files: ["*.csv"]}
  - random
search: {objective: final, refine: 1, prune: true}
"""


# Printed by release 0.1.0 (commit aa915ad). A fingerprint names the scenario's stored results.
FINGERPRINTS = json.loads(Path(__file__).with_name("released-fingerprints.json").read_text())
SHOP = "shop lost_sales_cost=4"


def unpacked(name, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / name


@pytest.fixture
def format_1(tmp_path):
    """Written by commit 0f44fa1, from the sweep file in its record/. Its picture files are left out."""
    return unpacked("format-1", tmp_path)


@pytest.fixture
def release_0_1(tmp_path):
    """Written likewise by commit aa915ad. It has `vary`, a sampler, an agent and logged curves."""
    return unpacked("release-0.1.0", tmp_path)


def assert_holds(now, before):
    """A later release may add columns, and warnings."""
    for row, released in zip(now, before, strict=True):
        assert all(warning in row.get("warnings", "") for warning in released.get("warnings", "").split("; "))
        assert {key: row[key] for key in released} | {"warnings": ""} == released | {"warnings": ""}


@pytest.mark.ray
def test_a_folder_of_format_1_opens_and_reports(format_1):
    before, results = rows(format_1 / "summary.csv"), tracking.load(format_1)
    assert results.summary.regret_mean.tolist() == [float(row["regret_mean"]) for row in before]
    assert [len(frame) for frame in (results.trials, results.scenarios, results.comparisons)] == [12, 3, 30]
    assert len(results.curves("bread", "greedy")) == 10 * 20
    (format_1 / "report.html").unlink()
    commands.exobench("report", format_1)
    assert "Best base stock" in (format_1 / "report.html").read_text(encoding="utf-8")
    assert_holds(rows(format_1 / "summary.csv"), before)
    for form in ("markdown", "csv", "latex"):
        assert "Accept all" in commands.exobench("report", format_1, "--format", form).stdout
    assert "tie" in commands.exobench("report", format_1, format_1).stdout
    policy = commands.exobench("policy", format_1, "bread", "greedy").stdout
    assert policy.startswith("stage,stock,in_transit_1,order\n1,0,0,")


@pytest.mark.ray
def test_a_folder_of_format_1_resumes_with_no_trial_run_again(format_1):
    before = {name: rows(format_1 / name) for name in ("summary.csv", "trials.csv")}
    sweep, nowhere = format_1 / "record" / "sweep.yaml", "127.0.0.1:9"
    done = commands.exobench("run", sweep, "--out", format_1, "--address", nowhere)
    assert "Every trial is done already" in done.stderr
    for name, released in before.items():
        assert_holds(rows(format_1 / name), released)
    assert len(mlflow_runs(format_1, "released")) == 15 + 12 + 1
    assert [len(study.trials) for study in studies(format_1).values()] == [4, 4, 4]


def test_a_released_learner_gives_the_numbers_that_it_gave(format_1):
    build = runpy.run_path(format_1 / "record" / "staffing.py")["build"]
    greedy = runpy.run_path(format_1 / "record" / "greedy.py")["Greedy"]
    desk = dataclasses.replace(build(shifts=2), name="help-desk")
    run = exobench.simulate(desk, greedy, episodes=20, seeds=10)
    stored = tracking.load(format_1).curves("help-desk", "greedy").value
    np.testing.assert_allclose(run.values.ravel(), stored, rtol=1e-13)


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_named_scenario_keeps_its_fingerprint(name):
    assert exobench.scenario(name).fingerprint == FINGERPRINTS[name]


def test_a_folder_of_release_0_1_opens_whole(release_0_1):
    before, results = rows(release_0_1 / "summary.csv"), tracking.load(release_0_1)
    assert results.summary.regret_mean.tolist() == [float(row["regret_mean"]) for row in before]
    assert results.summary.lost_sales_cost.tolist() == [4] * 7 + [9] * 7
    assert [len(frame) for frame in (results.trials, results.scenarios, results.comparisons)] == [6, 2, 42]
    board = rows(release_0_1 / "leaderboard.csv")
    assert results.leaderboard.learner.tolist() == [row["learner"] for row in board]
    assert results.leaderboard.score.tolist() == pytest.approx([float(row["score"]) for row in board])
    assert len(results.head_to_head) == 21
    assert results.curves(learner="counting")["mean demand"].count() == 2 * 4 * 12
    assert results.curves(learner="order-up-to")["level"].count() == 2 * 4 * 12
    assert {"profile.regret", "vary.shop.lost_sales_cost"} <= results.figures().keys()
    assert {"regret", "gap", "value", "tuning", "policy", "base-stock"} <= results.figures(SHOP).keys()


def pairs_to_compute(sweep, folder):
    """The names of the learners that `exobench run` has trials to run for."""
    table = commands.exobench("run", sweep, "--out", folder, "--dry-run").stdout
    counts = re.findall(r"^shop \S+ +(\S+) +\d+ +(\d+) ", table, re.M)
    assert len(counts) == 14
    return {learner for learner, to_run in counts if int(to_run)}


def test_only_the_results_that_a_fix_made_wrong_are_computed_again(release_0_1):
    sweep = release_0_1 / "record" / "sweep.yaml"
    corrected = {"aim", "hindsight", "replay-q"}
    assert pairs_to_compute(sweep, release_0_1) == corrected

    # This is what release 0.1.0 stored for an agent that played none of its episodes.
    summary = rows(release_0_1 / "summary.csv")
    file = release_0_1 / next(row["file"] for row in summary if row["learner"] == "order-up-to")
    stored = dict(np.load(file))
    stored["values"][1] = stored["final"][1]
    np.savez(file, **stored)
    assert pairs_to_compute(sweep, release_0_1) == corrected | {"order-up-to"}


@pytest.mark.parametrize(("name", "learner"), [("Counting", "counting"), ("OrderUpTo", "order-up-to")])
def test_a_class_of_release_0_1_gives_the_numbers_that_it_gave(release_0_1, name, learner):
    mine, results = runpy.run_path(release_0_1 / "record" / "mine.py")[name], tracking.load(release_0_1)
    demand = laws.poisson(2, max=6)
    shop = exobench.inventory(name=SHOP, horizon=3, holding_cost=1, lost_sales_cost=4, demand=demand)
    (row,) = results.summary.query("scenario == @SHOP and learner == @learner").itertuples()
    settings = {key: getattr(row, key) for key in mine.parameters}
    run, stored = exobench.simulate(shop, mine, settings, episodes=12, seeds=4), results.curves(SHOP, learner)
    np.testing.assert_allclose(run.values.ravel(), stored.value, rtol=1e-13)
    ((curve, logged),) = run.logged.items()
    np.testing.assert_allclose(logged.ravel(), stored[curve], rtol=1e-13)


@pytest.mark.ray
def test_every_sweep_key_and_flag(tmp_path):
    import openpyxl

    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    book = openpyxl.Workbook()
    book.active.title = "May"
    for cell in ("sold", 2, 4):
        book.active.append([cell])
    book.save(tmp_path / "sales.xlsx")
    (tmp_path / "all.yaml").write_text(EVERY_KEY)
    assert "ok: all.yaml" in commands.exobench("check", "all.yaml", cwd=tmp_path).stdout
    assert len(json.loads(commands.exobench("inspect", "all.yaml", "--json", cwd=tmp_path).stdout)) == 11
    flags = "--out", "out", "--seeds", 2, "--episodes", 3, "--workers", 1, "--address", "local", "--dry-run"
    server = "--tracking-uri", "http://127.0.0.1:9"
    assert "0 already done" in commands.exobench("run", "all.yaml", *flags, *server, cwd=tmp_path).stdout
    assert "--port" in commands.exobench("ui", "--help").stdout
    assert "lower-bounds" in commands.exobench("list").stdout

    options = {"seeds": 2, "episodes": 3, "workers": 1, "address": None, "tracking_uri": None}
    outcome = sweeps.run(tmp_path / "own.yaml", tmp_path / "out", **options)
    assert isinstance(outcome, sweeps.Outcome)
    assert (outcome.ok, outcome.failed, outcome.unpublished, outcome.folder) == (
        True,
        0,
        "",
        tmp_path / "out",
    )


def test_every_name_of_the_core():
    coin = laws.probabilities([0.5, 0.5])
    terms = {"horizon": 1, "holding_cost": 1, "lost_sales_cost": 4, "lead_time": 0}
    shop = exobench.inventory(**terms, demand=coin, max_inventory=1, max_order=1)
    value, policy = exobench.solve(shop)
    assert value == exobench.solve(shop).value == exobench.evaluate(shop, policy) == 0.5
    assert exobench.describe(shop)["random"] == 1.25
    assert exobench.base_stock_costs(shop).tolist() == [2, 0.5, 0.5]

    tables = {"next_state": shop.model.next_state, "reward": shop.model.reward}
    model = exobench.Model(**tables, horizon=1, start=0, objective="cost")
    own = exobench.Scenario(model, coin, "own", "reward", {}, {"one": 1}, {"source": "a test"})
    assert exobench.describe(own).items() >= {"one": 0.5, "source": "a test"}.items()

    flight = exobench.airline(horizon=1, capacity=[1], uses=[[1], [0]], fares=[2, 0], arrivals=coin)
    steps = {"next_state": lambda state, action, x: state, "reward": lambda state, action, x: action * x}
    bet = exobench.problem(start=0, actions=[0, 2], exogenous=[0, 1], law=coin, horizon=1, **steps)
    assert exobench.solve(flight).value == exobench.solve(bet).value == 1
    for build in (exobench.hard_observed, exobench.hard_unobserved, exobench.hard_stage_varying):
        assert build(r=1, horizon=2, built_for=50, signs=0).model.n_actions == 2
    with pytest.raises(exobench.InputError):
        exobench.scenario("airline-1", feedback="censored")

    cut = [laws.poisson(1, max=1), laws.geometric(1, max=1), laws.empirical([0, 2], unit=2)]
    joined = [laws.stages([coin]), laws.by_action([coin, coin]), laws.markov([[1, 0], [0, 1]], first=coin)]
    optima = [exobench.solve(exobench.inventory(**terms, demand=law)).value for law in cut + joined]
    assert optima == pytest.approx([0.5, 2 / 3, 1, 0.5, 0.5, 0.5])

    env = ExoEnv(shop)
    assert env.reset(seed=0)[0].tolist() == [0, 0] and env.step(1)[2]
    assert env.evaluate(lambda observation: 1) == 0.5

    assert equivalence.linear_mixture_features(shop.model).transition.shape == (2, 2, 2, 2)
    assert equivalence.tabular_mdp(shop).reward[0, 0].tolist() == [-2, -0.5]
    assert exobench.solve(equivalence.lift([[[1.0]]], [[3]], horizon=2)).value == 6
    assert equivalence.coarsen(shop)[1].tolist() == [0, 1]
    assert exobench.solve(equivalence.with_random_start(shop, starts=[0, 1])).value == 0.5
    assert equivalence.draw_policy(shop, "plug-in", episodes=2).policy[0, 0, 0] == 1


def test_a_learner_keeps_its_own_names():
    class Mine(exobench.Learner):
        parameters = {name: exobench.Parameter(1, "mine", [0, 1], 0) for name in ("plan", "log", "timeout")}
        sees_exogenous = True

        def start(self):
            self.possible, self.states, self.actions, self.memory = self.episodes, self.rng.random(), [], [1]

        def policy(self):
            order = self.plan + self.log + self.timeout + self.possible
            return np.full((self.model.horizon, self.model.n_states), order)

        def observe(self, episode):
            states, actions, rewards, exogenous = episode
            assert episode == exobench.Episode(states, actions, rewards, exogenous)
            assert self.model.next_state[states[0], actions[0], exogenous[0]] == states[1]
            assert self.model.reward[states[0], actions[0], exogenous[0]] == rewards[0]

    options = {"episodes": 5, "seeds": range(2), "seed": 1, "purpose": "tuning", "policy_of": 0}
    run = exobench.simulate(exobench.scenario("inventory-2"), Mine, {"plan": 1}, **options)
    assert isinstance(run, exobench.Run) and run.policy[0, 0, 0] == 8
    assert run.values == pytest.approx(7.623215) and run.regret == pytest.approx(0, abs=1e-12)
