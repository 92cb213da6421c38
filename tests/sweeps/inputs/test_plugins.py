import shutil
import sys

import pytest

from exobench import InputError
from sweeps.cli.check import check
from sweeps.spec.plan import load_plan
from tests.commands import ROOT

PLAN = "self.plan(self.counts / self.counts.sum())"


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(
        ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("__pycache__")
    )


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_examples_pass_the_check(examples):
    lines = list(check(str(examples / "own.yaml")))
    assert lines[0] == "ok: help-desk has 9 states, 5 actions, 10 exogenous values"
    assert lines[1].startswith("ok: greedy learns on help-desk")
    assert not list(examples.glob("__pycache__"))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("greedy.py", PLAN, "np.zeros(9, int)", r"policy\(\) returned int64 of shape \(9,\)"),
        ("greedy.py", PLAN, "np.full((4, 9), 7)", "from 0 to 4"),
        ("greedy.py", PLAN, "np.random.randint(5, size=(4, 9))", "Draw from self.rng"),
        ("greedy.py", "def observe", "def update", r"Greedy has no observe\(\)"),
        ("greedy.py", "(exobench.Learner)", "", "Subclass exobench.Learner"),
        ("greedy.py", "self.prior", "self.priors", r"greedy.py, line \d+: AttributeError"),
        ("greedy.py", "class Greedy", "class Greedier", "Did you mean 'Greedier'"),
        ("greedy.py", "def start(self):", "def start(self)", "not valid Python"),
        ("greedy.py", "import exobench", "raise SystemExit(3)", "SystemExit"),
        (
            "staffing.py",
            "return 3 * agents",
            "return __import__('random').random()",
            "differently when built twice",
        ),
        ("staffing.py", "start=0", "start=[0]", "not hashable"),
        ("staffing.py", "return exobench.problem", "exobench.problem", "returned NoneType"),
        ("own.yaml", "shifts: 4", "shift: 4", "Did you mean 'shifts'"),
    ],
)
def test_the_check_explains_what_is_wrong(examples, file, old, new, message):
    edit(examples / file, old, new)
    with pytest.raises(InputError, match=message):
        list(check(str(examples / "own.yaml")))


def test_a_plug_in_is_known_by_its_source_modules_and_data_but_not_its_place(session_probe, tmp_path):
    def identity(folder):
        return load_plan(str(folder / "small.yaml")).learners[-1].identity

    first = tmp_path / "first"
    first.mkdir()
    session_probe.write_sweep(first)
    seen = [identity(first)]
    (first / "unrelated.txt").write_text("x")
    assert identity(shutil.copytree(first, tmp_path / "second")) == seen[0]
    for name in ("probe.py", "beside.py", "data/smallest.txt"):
        (first / name).write_text((first / name).read_text() + "\n")
        seen.append(identity(first))
    edit(first / "small.yaml", "name: probe", "name: probe, files: ['*.txt']")
    assert len({*seen, identity(first)}) == 5
    assert "beside" not in sys.modules


def test_a_changed_data_file_changes_the_scenario_and_the_record_holds_a_copy(examples):
    (examples / "sweeps").mkdir()
    sweep = examples / "sweeps" / "shop.yaml"
    sweep.write_text((examples / "shop.yaml").read_text().replace("history: sales", "history: ..\\sales"))
    plan = load_plan(str(sweep))
    place, record = plan.sources.record("resolved")
    assert record == {place: b"resolved", "record/sales.csv": (examples / "sales.csv").read_bytes()}
    assert place == "record/sweeps/sweep.yaml"
    (examples / "sales.csv").write_text((examples / "sales.csv").read_text() + "later,1,1\n")
    assert load_plan(str(sweep)).studies[0].id != plan.studies[0].id
