"""All that release 0.1.0 (commit aa915ad) documents still works. Only ever add to these tests.

This file passes on that commit too. `released-interface.json` is what `current_interface` returned there.
"""

import inspect
import json
import re
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import typer

import exobench
import exobench.gym
import sweeps
import tracking
from exobench import equivalence, laws
from exobench.learners import built_in_learners
from sweeps.cli.commands import app
from tests import commands

RELEASED = Path(__file__).with_name("released-interface.json")
CORE = """Agent Episode Labels Learner Model Parameter Run Scenario Tables airline base_stock_costs describe
    dual_sourcing evaluate hard_observed hard_stage_varying hard_unobserved inventory perishable problem
    scenario simulate solve storage"""
LAWS = "probabilities poisson geometric negative_binomial gamma uniform empirical markov stages by_action"
CONVERSIONS = "linear_mixture_features tabular_mdp lift coarsen with_random_start draw_policy"
PUBLIC = {
    exobench: CORE.split(),
    laws: LAWS.split(),
    equivalence: CONVERSIONS.split(),
    exobench.gym: ["ExoEnv", "FeatureEnv"],
    sweeps: ["run", "debug", "Outcome"],
    tracking: ["load"],
}
COIN = [0.5, 0.5]

EVERY_NEWER_KEY = """
episodes: 3
seeds: 2
scenarios:
  - {name: owed, problem: inventory, horizon: 2, holding_cost: 1, backorder_cost: 9, fixed_cost: 2,
     unit_cost: 1, initial_stock: 1, salvage: 0.5, max_order: 3, max_position: 4, max_backorder: 6,
     compact: false, demand: {uniform: [0, 2]}}
  - {name: milk, problem: perishable, horizon: 2, shelf_life: 2, lead_time: 1, issue: lifo, max_order: 2,
     unit_cost: 3, holding_cost: 1, lost_sales_cost: 5, waste_cost: 7, demand: {gamma: 1, cv: 0.5, max: 4}}
  - {name: two, problem: dual-sourcing, horizon: 2, lead_time: 1, holding_cost: 1, backorder_cost: 9,
     expedite_cost: 2, unit_cost: 1, max_order: 2, max_expedite: 2, max_position: 4, max_backorder: 4,
     demand: {empirical: [0, 1, 1]}}
  - {name: battery, problem: storage, horizon: 2, capacity: 2, max_rate: 2, efficiency: 0.9, prices: [1, 3],
     price_law: [0.5, 0.5], initial_charge: 1, initial_price: 3, salvage: 1}
  - {name: lumpy, base: inventory-2, max_order: null, demand: {negative_binomial: 1, cv: 2, max: 20}}
  - {name: tea, base: inventory-2,
     demand: {history: till.csv, column: qty, where: {item: tea, store: [2]}, sum_by: date, days: calendar}}
  - {name: wide, base: inventory-2, demand: {history: wide.csv, where: {item: tea}}}
  - {name: module, problem: "staffing:build", shifts: 2}
  - {name: grid, base: inventory-2, demand: {poisson: 1, max: 6},
     vary: {demand.poisson: [1, 2], feedback: [censored], episodes: [4]}}
learners:
  - adaptive
  - replay-q
  - hindsight
  - {learner: kaplan-meier, optimism: 1, per_stage: true}
  - {learner: aim, scale: 0.1}
  - {learner: ucbvi, scale: {low: 0, high: 1, log: false}, per_stage: [true, false]}
  - {learner: psrl, noise: 0.1, per_stage: true}
  - {learner: "greedy:Greedy", timeout: 600, resources: {cpus: 1, gpus: 0}}
search: {sampler: qmc, trials: 5}
"""


def arguments(function):
    """Each argument as `name`, `name=default` or `**name`. A `*` comes before the keyword-only ones."""
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        stars = "**" if parameter.kind is parameter.VAR_KEYWORD else ""
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        words.append(stars + name + default)
    return words


def current_interface():
    """The arguments of public functions, the learners' parameters, and the commands' options."""
    return {
        "functions": {
            f"{module.__name__}.{name}": arguments(getattr(module, name))
            for module, names in PUBLIC.items()
            for name in names
        },
        "learners": {
            name: [f"{key}={parameter.default!r}" for key, parameter in learner.parameters.items()]
            for name, learner in built_in_learners().items()
        },
        "commands": {
            name: [flag for option in command.params for flag in option.opts if flag.startswith("-")]
            for name, command in typer.main.get_command(app).commands.items()
        },
    }


@pytest.fixture(scope="module")
def released():
    return json.loads(RELEASED.read_text())


@pytest.fixture
def coin_shop():
    """A newsvendor. Ordering 0 costs 2, and ordering 1 costs 0.5."""
    return exobench.inventory(horizon=1, holding_cost=1, lost_sales_cost=4, demand=COIN)


def test_every_call_that_worked_still_binds(released):
    functions = current_interface()["functions"]
    for name, before in released["functions"].items():
        now = functions[name]
        names = [word.partition("=")[0] for word in now]
        positional = [word.partition("=")[0] for word in before[: [*before, "*"].index("*")]]
        positional = [word for word in positional if not word.startswith("**")]
        assert names[: len(positional)] == positional, name
        for word in set(before) - {"*"}:
            assert word in now or word in names, f"{name} lost {word}"
        required = {word for word in now if "=" not in word and not word.startswith("*")}
        assert required <= set(before), f"{name} has a new argument with no default"


@pytest.mark.parametrize("part", ["learners", "commands"])
def test_every_learner_parameter_and_command_option_remains(released, part):
    now = current_interface()[part]
    for name, before in released[part].items():
        assert set(before) <= set(now[name]), name


def test_every_preset_remains(released):
    assert set(released["presets"]) <= set(re.findall(r"[\w-]+", commands.exobench("list").stdout))


def test_the_sweep_keys_of_every_family_law_and_search(tmp_path):
    shutil.copytree(commands.ROOT / "examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "wide.csv").write_text("item,d_1,d_2,d_3,d_4\ntea,0,1,0,1\ncake,5,5,5,5\n")
    (tmp_path / "all.yaml").write_text(EVERY_NEWER_KEY)
    checked = commands.exobench("check", "all.yaml", "--learner", "posterior", cwd=tmp_path)
    assert "ok: all.yaml" in checked.stdout

    solving = commands.exobench("solve", "all.yaml", "--json", "--policy", "policy.csv", cwd=tmp_path)
    solved = {each["name"]: each for each in json.loads(solving.stdout)}
    assert "grid demand.poisson=2 episodes=4 feedback=censored" in solved and len(solved) == 10
    keys = {"name", "states", "objective", "criterion", "accuracy", "optimal", "references", "parameters"}
    assert keys <= solved["wide"].keys()
    assert solved["wide"]["optimal"] == pytest.approx(1.5)  # one unit, kept half of the time, at 3
    assert "best_s_S" in solved["owed"]["references"]
    assert {"best_dual_index", "best_capped_dual_index"} <= solved["two"]["references"].keys()
    assert "best_thresholds" in solved["battery"]["references"]
    assert (tmp_path / "policy.csv").read_text().startswith("scenario,stage,")


def test_the_long_run(coin_shop):
    assert exobench.solve(coin_shop, average=True).value == pytest.approx(0.5)
    assert exobench.solve(coin_shop, discount=0.5).value == pytest.approx(1)
    assert exobench.evaluate(coin_shop, lambda stage, stock: 0) == 2


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_problem_with_forbidden_actions_terminal_values_and_stages(vectorised):
    # One unit may be bought. It costs 1.5 on average, 1 more in the second stage, and is worth 4 at the end.
    problem = exobench.problem(
        name="once",
        start=0,
        actions=[0, 1],
        exogenous=[1, 2],
        law=COIN,
        horizon=2,
        next_state=lambda held, buy, price: held + buy + 0 * price,
        cost=lambda held, buy, price, stage: buy * (price + stage),
        allowed=lambda held, buy: held + buy <= 1,
        terminal=lambda held: -4 * held,
        vectorised=vectorised,
    )
    assert exobench.solve(problem).value == pytest.approx(-2.5)


def test_tables_in_two_levels_with_labels():
    # The coin shop again. The kind is the stock on the shelf, and ordering costs 0.25.
    shelf = np.array([[0, 1], [1, -1]])
    left = np.array([[0, -1], [1, 0]])
    tables = exobench.Tables(
        kind=shelf,
        offset=np.zeros_like(shelf),
        shift=left.clip(0),
        earned=-np.maximum(left, -4 * left),
        paid=np.array([0, -0.25]),
    )
    model = exobench.Model(tables=tables, horizon=1, objective="cost", start=0, terminal=[0, 0])
    labels = {"state": exobench.Labels(("stock",), [0, 1])}
    assert exobench.solve(exobench.Scenario(model, laws.uniform(0, 1), "coin", labels=labels)).value == 0.75
    assert model.allowed.tolist() == [[True, True], [True, False]]
    assert model.next_state[0, 1].tolist() == [1, 0]


def test_a_learners_tools():
    class Mine(exobench.Learner, memory=1):
        def policy(self):
            model = self.model
            assert (model.horizon, model.n_states, model.n_actions, model.n_exogenous) == (1, 2, 2, 2)
            assert model.allowed.all() and model.terminal.shape == (2,)
            labels = self.labels
            assert list(labels.states) == list(labels.actions) == list(labels.exogenous) == [0, 1]
            best = self.plan(np.full((len(labels.histories), 2), 0.5))
            return 0.5 * np.eye(2)[best] + 0.25  # the best order, with the probability 0.75

        def observe(self, episode):
            assert episode.histories.tolist() == [0]
            assert self.possible(episode)[0, episode.exogenous[0]]
            assert episode.sales[0] == min(episode.shelf[0], episode.exogenous[0])
            self.log("one", 1)

    shop = exobench.inventory(horizon=1, holding_cost=1, lost_sales_cost=4, demand=COIN)
    run = exobench.simulate(shop, Mine, episodes=3, seeds=2)
    assert run.values == pytest.approx(0.75 * 0.5 + 0.25 * 2)
    assert run.logged["one"].tolist() == [[1] * 3] * 2


def test_an_agents_tools(coin_shop):
    class OrdersNothing(exobench.Agent):
        sees_exogenous = True

        def learn(self, env):
            while True:
                observation, info = env.reset()
                assert observation.tolist() == [0, 0] and info["action_mask"].all()
                _, reward, done, _, info = env.step(0)
                assert done and reward == -4 * info["exogenous"]
                assert (info["action"], info["sales"]) == (0, 0)

        def act(self, observations, masks):
            return masks / masks.sum(axis=1, keepdims=True)

    run = exobench.simulate(coin_shop, OrdersNothing, episodes=2, seeds=1)
    assert run.regret[0] == pytest.approx([1.5, 3])
    assert run.final == pytest.approx(1.25)


def test_a_gymnasium_environment_by_name():
    env = gymnasium.make("exobench/inventory-2-v0", feedback="censored", render_mode="ansi")
    observation, info = env.reset(seed=0)
    assert observation.dtype == np.float32 and env.unwrapped.action_masks().all()
    env.step(env.action_space.sample(info["action_mask"]))
    assert isinstance(env.render(), str)
    assert env.unwrapped.evaluate(lambda observation: 8) == pytest.approx(7.623215)


@pytest.mark.ray
def test_a_sweep_from_python_has_every_file_and_column(released, coin_shop, tmp_path):
    sweep = {
        "episodes": 3,
        "seeds": 2,
        "scenarios": [{"name": "coin", "base": coin_shop}],
        "learners": [{"learner": "q-learning", "scale": (0.1, 1)}],
    }
    outcome = sweeps.run(sweep, tmp_path, workers=1, learners=["random"])
    assert outcome.ok
    for path in released["files"]:
        assert (tmp_path / path).exists(), path
    results = tracking.load(tmp_path)
    for frame, columns in released["columns"].items():
        now = results.curves() if frame == "curves" else getattr(results, frame)
        assert set(columns) <= set(now.columns), frame
    assert {"values", "seconds", "about", "policy"} <= set(np.load(tmp_path / results.summary.file[0]))
    results.figures("coin")["regret"].save(tmp_path / "mine")
    assert (tmp_path / "mine.png").exists() and (tmp_path / "mine.pdf").exists()
