"""A class from a script or notebook is run again when it, or what it uses, changes, and not otherwise."""

import os
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exobench
from exobench import InputError
from sweeps.inputs.plugins.fingerprint import Fingerprint
from sweeps.inputs.sources import Sources
from sweeps.spec.learner_entries import Resources, learner_entry
from tests.commands import ROOT

CELL = """
import dataclasses, enum, functools, logging, pathlib, typing
import numpy as np
import exobench

LOG = logging.getLogger("mine")
WEIGHTS, WORDS, UNUSED = np.array([1.0, 2.0]), {"a", "b", "c", "d"}, 70
SHOP = exobench.scenario("inventory-2")

class Mood(enum.Enum):
    CALM = 11

class Point(typing.NamedTuple):
    x: int = 12

@dataclasses.dataclass(frozen=True)
class Options:
    rate: float = 0.13

@functools.cache
def helper(n, step=14):
    return 0 if n == 0 else helper(n - 1) * step

def scaled(by):
    return lambda n: by * n

double = scaled(15)

class Base(exobench.Learner):
    def observe(self, episode):
        self.seen = 16

class Mine(Base):
    parameters = {"order": exobench.Parameter(17)}

    @functools.cached_property
    def extra(self):
        LOG.debug("%s", (WEIGHTS, WORDS, SHOP, Mood.CALM, Point(), Options(), double(1), super().observe))
        return sum(helper(each) for each in range(2))

    def policy(self):  # a comment
        return np.full((self.model.horizon, self.model.n_states), self.extra + 3)
"""
EDITS = ["2.0", '"d"', "inventory-2", "11", "12", "13", "14", "15", "16", "17", "+ 3", "range(2)"]


def defined(cell):
    names = {"__name__": "__main__"}
    exec(cell, names)
    return names


def identity(cell, folder):
    return learner_entry(defined(cell)["Mine"], Sources(folder)).identity


def test_each_thing_that_it_uses_counts_and_nothing_else_does(tmp_path):
    edited = [CELL.replace(old, old.translate(str.maketrans("123d", "345e"))) for old in EDITS]
    assert len({identity(cell, tmp_path) for cell in (CELL, *edited)}) == 1 + len(EDITS)
    same = [CELL, "\n\n" + CELL, CELL.replace("70", "71"), CELL.replace("a comment", "another\n")]
    assert len({identity(cell, tmp_path) for cell in same}) == 1


def test_using_it_or_starting_python_again_changes_nothing():
    names = defined(CELL)
    before = Fingerprint(names["Mine"]).digest
    exobench.simulate(names["SHOP"], names["Mine"], episodes=1, seeds=1)
    assert Fingerprint(names["Mine"]).digest == before
    program = f"{CELL}\nfrom {Fingerprint.__module__} import Fingerprint\nprint(Fingerprint(Mine).digest)"
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(ROOT)}
    assert (
        subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).strip() == before
    )


VALUES = st.recursive(
    st.none() | st.integers(0, 2) | st.text("a,'(", max_size=2),
    lambda inner: (
        st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.text("a,", max_size=1), inner)
    ),
    max_leaves=4,
)


@given(VALUES, VALUES)
def test_classes_that_hold_different_values_differ(first, second):
    digests = {Fingerprint(type("Mine", (), {"held": eval(repr(each))})).digest for each in (first, second)}
    assert len(digests) == len({repr(first), repr(second)})


def test_its_libraries_and_data_count_and_it_arrives_whole(tmp_path, monkeypatch):
    from sweeps.execution.worker.serialization import Serializer

    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/held_shop.py").write_text("ORDER = 0\ndef order():\n    return ORDER")
    (tmp_path / "lib/later_shop.py").write_text("MORE = 0")
    (tmp_path / "more.txt").write_text("0")
    monkeypatch.syspath_prepend(tmp_path / "lib")
    monkeypatch.setitem(sys.modules, "held_shop", import_module("held_shop"))
    uses = "held_shop.ORDER += 1; import later_shop; more = int(pathlib.Path('more.txt').read_text())"
    cell = "import held_shop\n" + CELL.replace("# a comment", f"\n        {uses}")
    cell = cell.replace("+ 3", "+ held_shop.order() + later_shop.MORE + more")

    seen = [identity(cell, tmp_path)]
    sys.modules["held_shop"].ORDER = 1
    seen.append(identity(cell, tmp_path))
    (tmp_path / "lib/later_shop.py").write_text("MORE = 2")
    seen.append(identity(cell, tmp_path))
    (tmp_path / "more.txt").write_text("3")
    entry = learner_entry({"learner": defined(cell)["Mine"], "order": [1, 2]}, Sources(tmp_path))
    assert len({*seen, entry.identity}) == 4
    assert entry.written == {"learner": "__main__:Mine", "name": "Mine", "order": [1, 2]}

    payload = Serializer().serialize(entry.source)
    for name in ("lib/held_shop.py", "lib/later_shop.py", "more.txt"):
        (tmp_path / name).unlink()
    del sys.modules["held_shop"]
    with payload.load().unpacked() as learner:
        run = exobench.simulate(exobench.scenario("inventory-2"), learner, episodes=1, seeds=1)
    assert run.policy[0, 0, 0] == (1 + 1) + 2 + 3


def test_a_class_in_a_package_has_its_relative_imports_and_nearby_data_watched(tmp_path, monkeypatch):
    package = tmp_path / "lib" / "held_package"
    package.mkdir(parents=True)
    uses = "from . import later; pathlib.Path(__file__).with_name('near.csv')"
    cell = CELL.replace("# a comment", f"\n        {uses}")
    names = {"__name__": "__main__", "__package__": "held_package", "__file__": str(package / "mine.py")}
    exec(cell, names)
    monkeypatch.syspath_prepend(package.parent)
    seen = set()
    for edited in ("__init__.py", "later.py", "near.csv", "unused.py"):
        (package / edited).write_text("1")
        seen.add(learner_entry(names["Mine"], Sources(tmp_path)).identity)
    assert len(seen) == 3


def test_a_compiled_helper_counts_by_its_code():
    cell = "import numba\n@numba.njit\ndef fast(): return 1\nclass Mine:\n def go(self): return fast()"
    first, again, edited = (
        Fingerprint(defined(each)["Mine"]).digest for each in (cell, cell, cell.replace("1", "2"))
    )
    assert first == again != edited


def test_what_cannot_be_sent_is_named(tmp_path):
    with pytest.raises(InputError, match="Mine uses WORDS, which cannot be sent"):
        identity(CELL + "import threading\nWORDS = threading.Lock()", tmp_path)
    with pytest.raises(InputError, match="dict is not a learner"):
        learner_entry(dict, Sources(tmp_path))


def test_a_learners_own_timeout_and_resources_win(tmp_path):
    class Mine(exobench.Learner):
        parameters = {"timeout": exobench.Parameter(1), "resources": exobench.Parameter("few")}
        policy = observe = lambda self, *_: np.zeros(1)

    theirs = learner_entry({"learner": Mine, "timeout": [2, 3], "resources": "many"}, Sources(tmp_path))
    assert (theirs.timeout, theirs.resources) == (None, Resources())
    assert theirs.settings(theirs.grid()[1]) == {"timeout": 3, "resources": "many"}
    ours = learner_entry(
        {"learner": "random", "timeout": "1e2", "resources": {"gpus": 0.5}}, Sources(tmp_path)
    )
    assert (ours.timeout, ours.resources.cpus, ours.resources.gpus, ours.settings({})) == (100, 1, 0.5, {})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"timeout": 0}, "timeout is 0, but must be greater than 0"),
        ({"timeout": "10 min"}, "timeout is '10 min', but must be a number"),
        ({"timeuot": 1}, "Did you mean 'timeout'"),
        ({"resources": {"gpu": 1}}, "Did you mean 'gpus'"),
        ({"resources": {"gpus": 1.5}}, "resources.gpus is 1.5, but must be whole, or below 1"),
        ({"resources": {"cpus": 0}}, "resources.cpus is 0"),
        ({"resources": 2}, "must be keys with values"),
    ],
)
def test_a_wrong_timeout_or_request_is_explained(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        learner_entry({"learner": "random"} | keys, Sources(tmp_path))
