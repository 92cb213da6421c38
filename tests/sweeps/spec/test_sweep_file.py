import codecs
import re

import numpy as np
import pytest

import exobench
from exobench import InputError
from sweeps.inputs.yaml_file import yaml_text
from sweeps.presets import presets
from sweeps.spec.plan import load_plan

STORE = "problem: inventory, horizon: 2, holding_cost: 1, lost_sales_cost: 4"


def sweep(scenario="inventory-2", learner="ucrl", more=""):
    return f"scenarios:\n  - {scenario}\nlearners:\n  - {learner}\n{more}"


def store(demand, more=""):
    return sweep(f"{{name: store, {STORE}, demand: {demand}{more}}}")


MISTAKES = [
    (sweep("inventory1"), "unknown scenario 'inventory1'. Did you mean 'inventory-1'?"),
    (sweep(learner="hf_ucrl"), "Did you mean 'hf-ucrl'?"),
    (sweep(more="episode: 5"), "unknown key 'episode'. Did you mean 'episodes'?"),
    (sweep(more="search: {prun: true}"), "unknown search key 'prun'. Did you mean 'prune'?"),
    (sweep(more="search: {objective: cost}"), "search.objective is 'cost', but must be 'regret' or 'final'."),
    (sweep(more="seeds: 0"), "seeds is 0, but must be greater than or equal to 1."),
    (sweep(more="seeds: 2.5"), "seeds is 2.5, but must be whole."),
    (sweep(more="seeds: true"), "seeds is True"),
    (sweep(more="seeds: 1e9"), "seeds x episodes"),
    (sweep(more="seeds: 1\nseeds: 2"), "line 6: the key 'seeds' is repeated from line 5."),
    (sweep(more="seed: [1"), "not valid YAML"),
    (sweep(more="\tseed: 1"), "Indent with spaces"),
    (sweep(more="seed: !!python/object/apply:os.getpid []"), "not valid YAML"),
    (sweep(more="seed: &a [*a]"), "more than 1,000,000 values"),
    (sweep(learner="{learner: ucrl, scael: 1}"), "learners[0] (ucrl): unknown parameter 'scael'"),
    (sweep(learner="{learner: ucrl, scale: -1}"), "scale is -1, but must be a finite number, 0 or more."),
    (sweep(learner="{learner: ucrl, scale: []}"), "scale is an empty list"),
    (sweep(learner="{learner: ucrl, scale: {low: 1, high: 0.1}}"), "needs 0 < low < high"),
    (sweep(learner="{learner: ucrl, scale: {low: 1}}"), "scale: high must be given."),
    (sweep(learner="{learner: ucrl, name: optimal}"), "stands for the optimal policy"),
    (sweep(learner="ucrl\n  - ucrl"), "2 learners are called 'ucrl'"),
    (sweep(learner="nowhere.py:Mine"), "cannot read"),
    (sweep("airline-1", "online-base-stock"), "there is nothing to run"),
    (sweep("{base: airline-1, feedback: censored}"), "needs a problem with lost sales"),
    (sweep("{base: inventory-1, horizon: -3}"), "horizon is -3"),
    (sweep("{base: inventory-1, lead_time: 12, tables: true}"), "too large for memory"),
    (sweep("{base: inventory-1, leadtime: 1}"), "Did you mean 'lead_time'?"),
    (sweep('{base: inventory-1, name: "a\\nb"}'), "must be one line of visible text"),
    (sweep("{name: store, problem: inventory, horizon: 2}"), "holding_cost and demand must be given"),
    (sweep("{base: airline-1, capacity: [8, x, 4]}"), "capacity[1] is 'x'"),
    (store("{probabilities: [0.5, 0.4]}"), "scenarios[0] (store): demand: probabilities sum to 0.9"),
    (store("{poison: 3, max: 8}"), "Did you mean 'poisson'?"),
    (store("{markov: [[1]]}"), "first must be given"),
    (sweep(more="seeds: 1\nSeeds: 2"), "'seeds' is given twice"),
    (store("{stages: [{poisson: 3, max: 8}]}"), "covers 1 stages, but the problem has 2"),
    (store("{uniform: [4]}"), "the least and the largest value"),
    (store("5"), "5 is not a law"),
    ("", "a sweep file holds keys with values"),
    ("learners: [ucrl]", "scenarios must be given"),
    ("# " + "x" * 2**21, "larger than the limit of 2 MB"),
]


@pytest.mark.parametrize(("content", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_is_named_with_its_file(plan_of, content, message):
    with pytest.raises(InputError) as error:
        plan_of(content)
    assert message in str(error.value) and "mine.yaml: " in str(error.value)


TEXT = "name: café\n" + sweep(learner="{learner: ucrl, scale: [1e-5, 1E+2, .5]}", more="episodes: 1e3\n")


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("1e-5", '"1e-5"').replace("1e3", "'1000'").encode(),
        TEXT.replace("\n", "\t \r\n").encode(),
    ],
)
def test_a_sweep_file_reads_the_same_however_it_was_saved(plan_of, content):
    plan = plan_of(content)
    assert (plan.sweep.name, plan.sweep.episodes) == ("café", 1000)
    assert bool(plan.sources.notes) == (content == TEXT.encode("cp1252"))
    assert plan.learners[0].axes["scale"].grid == [0.00001, 100.0, 0.5]


@pytest.mark.parametrize("name", ["2024", "no", "1e5", "1.10", "2026-01-05", "null"])
def test_names_stay_as_written_also_in_the_record(plan_of, name):
    plan = plan_of(sweep(f"{{name: {name}, base: inventory-2}}", more="seeds: 010"))
    again = plan_of(yaml_text(plan.resolved()))
    assert (again.scenarios[0].scenario.name, again.sweep.seeds) == (name, 10)
    assert again.studies[0].id == plan.studies[0].id


def test_a_number_fixes_a_list_is_a_grid_and_a_range_has_a_point_a_decade(plan_of):
    entry = "{learner: hf-ucrl, scale: 1e-4, ridge: {low: 1e-3, high: 10}, memory: [0, 1]}"
    (learner,) = plan_of(sweep(learner=entry)).learners
    assert learner.fixed == {"scale": 1e-4, "reduce_rank": True, "by_action": False}
    assert learner.axes["ridge"][:2] == ([0.001, 0.01, 0.1, 1, 10], (0.001, 10))
    assert learner.axes["memory"][:2] == ([0, 1], None)


def test_every_form_of_law_is_read(plan_of):
    def table(demand):
        return plan_of(store(demand)).scenarios[0].scenario.law.table.squeeze()

    assert table("{poisson: 2, max: 2}") == pytest.approx([0.2, 0.4, 0.4])
    assert table("{geometric: 1, max: 1}") == pytest.approx([2 / 3, 1 / 3])
    assert np.allclose(table("{stages: [[1, 0], {probabilities: [0.5, 0.5]}]}"), [[1, 0], [0.5, 0.5]])
    assert np.allclose(table("{by_action: [[1, 0], [0, 1]]}"), np.eye(2))
    assert np.allclose(table("{markov: [[0, 1], [1, 0]], first: [1, 0]}"), [[1, 0], [0, 1], [1, 0]])


def test_laws_with_no_max_have_the_mean_and_spread_asked_for(plan_of):
    def moments(demand):
        chances = plan_of(store(demand)).scenarios[0].scenario.law.table.ravel()
        mean, square = (chances @ np.arange(len(chances)) ** power for power in (1, 2))
        return mean, square - mean**2

    assert moments("{poisson: 3}") == pytest.approx((3, 3), abs=1e-5)
    assert moments("{geometric: 1}") == pytest.approx((1, 2), abs=1e-5)
    assert moments("{cv: 1, negative_binomial: 2}") == pytest.approx((2, 4), abs=1e-5)
    assert moments("{gamma: 4, cv: 0.5}") == pytest.approx((4, 4 + 1 / 12), abs=0.01)  # rounding adds 1/12
    assert moments("{uniform: [1, 3]}") == pytest.approx((2, 2 / 3))


def test_a_cut_that_moves_the_mean_is_told_except_in_a_named_scenario(plan_of):
    assert "the mean is 0.952, not 20" in plan_of(store("{poisson: 20, max: 1}")).sources.notes[0]  # 20 / 21
    assert not plan_of(store("{poisson: 5, max: 12}")).sources.notes
    assert not plan_of(sweep("{base: inventory-4, horizon: 2}")).sources.notes


def test_quotes_and_letter_case_change_nothing(plan_of):
    plain = """
    seeds: 3
    scenarios:
      - inventory-2
      - {name: a, base: inventory-2, feedback: censored, holding_cost: 1.5, demand: {poisson: 2, max: 9}}
      - {problem: airline, horizon: 2, capacity: [1], uses: [[1], [0]], fares: [2.5, 0], arrivals: [0.5, 0.5]}
    learners: [random]
    search: {objective: final}
    """
    typed = re.sub(r"(?<![\w-])[\d.]+", r"'\g<0>'", plain).upper()
    typed = typed.replace("NAME: A", "NAME: a").replace("RANDOM", "random")
    assert [each.id for each in plan_of(typed).studies] == [each.id for each in plan_of(plain).studies]


def test_the_paper_preset_is_the_papers_protocol():
    plan = load_plan("paper")
    assert (len(plan.scenarios), len(plan.learners), len(plan.pairs)) == (8, 7, 54)
    assert (plan.sweep.episodes, plan.sweep.seeds, plan.sweep.search.refine, plan.sweep.search.prune) == (
        500,
        100,
        0,
        False,
    )
    grids = {tuple(axis.grid) for learner in plan.learners for axis in learner.axes.values()}
    assert grids == {(1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1, 1e1, 1e2, 1e3, 1e4, 1e5)}
    (note,) = plan.sources.notes
    assert note.startswith("Left out online-base-stock on airline-1 and airline-2: online-base-stock needs")


def test_one_line_tells_of_all_the_pairs_left_out_for_one_reason():
    scenarios = [{"base": "airline-1", "name": "a", "vary": {"horizon": [1, 2, 3, 4]}}, "inventory-2"]
    (note,) = load_plan({"scenarios": scenarios, "learners": ["aim"]}).sources.notes
    assert note.startswith("Left out aim on a horizon=1, a horizon=2 and 2 more: aim needs")


@pytest.mark.parametrize("name", presets())
def test_the_command_line_overrides_every_preset(name):
    plan = load_plan(name, seeds=3, episodes=70)
    for pair in plan.pairs:  # a continuing run keeps its periods
        assert (pair.episodes, pair.sweep.seeds) == (pair.scenario.periods or 70, 3)
    if name == "lower-bounds":  # its instances are built for the run's length
        assert {entry.scenario.notes["built_for"] for entry in plan.scenarios} == {70}


def test_all_that_determines_a_result_is_in_its_key(plan_of):
    def key(content, purpose="tuning"):
        (pair,) = plan_of(content).pairs
        return pair.key(pair.learner.settings({}), purpose)

    changed = [
        sweep("{base: inventory-2, holding_cost: 4}"),
        sweep("{base: inventory-2, feedback: censored}"),
        sweep("{base: inventory-2, demand: {poisson: 6, max: 10}}"),
        sweep(learner="{learner: ucrl, ridge: 1}"),
        sweep(more="seed: 1"),
        sweep(more="episodes: 499"),
    ]
    assert len({key(sweep()), key(sweep(), "evaluation"), *map(key, changed)}) == 2 + len(changed)
    assert key(sweep(learner="{learner: ucrl, name: mine}", more="name: other")) == key(sweep())


def test_a_history_that_can_be_solved_but_not_learned_on_is_offered_packs(plan_of, tmp_path):
    (tmp_path / "big.csv").write_text("n\n0\n41\n299\n")
    long = store("{history: big.csv, column: n}").replace("horizon: 2", "horizon: 1000")
    assert plan_of(long, to_run=False).scenarios[0].scenario.law.size == 300
    notes = plan_of(long.replace("ucrl", "plug-in")).sources.notes
    assert any("`unit: 10`" in note for note in notes)  # 1000 x 31 x 31 is under a million


def test_a_history_is_counted_in_packs_once_the_message_is_followed(plan_of, tmp_path):
    (tmp_path / "big.csv").write_text("n\n0\n4100\n9000\n")
    with pytest.raises(InputError, match=r"add `unit: (\d+)`") as error:
        plan_of(store("{history: big.csv, column: n}"))
    offered = str(error.value).split("unit: ")[1].split("`")[0]
    assert plan_of(store(f"{{history: big.csv, column: n, unit: {offered}}}")).pairs
    (entry,) = plan_of(store("{history: big.csv, column: n, unit: 1000}")).scenarios
    assert np.flatnonzero(entry.scenario.law.table.ravel()).tolist() == [0, 4, 9]
    assert exobench.describe(entry.scenario)["best_base_stock_level"] == 9000
