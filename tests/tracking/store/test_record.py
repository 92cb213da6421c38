"""A changed sweep keeps the code of the earlier one, and says what it leaves out."""

import shlex

from sweeps import sweep
from sweeps.spec.plan import load_plan
from tracking.store.folder import Folder

LEARNER = """
import exobench

class Mine(exobench.Learner):
    def policy(self): ...

    def observe(self, episode): ...
"""


def begin(folder, path, learners=()):
    plan = load_plan(path, learners=learners)
    with folder.claimed():
        manifest, record = sweep._outline(plan)
        manifest.scenarios = sweep.resume(plan, folder)[0]
        return folder.begin(manifest, record)


def test_the_code_of_a_dropped_or_edited_learner_is_kept_and_can_be_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = Folder("my results")
    path = tmp_path / "small.yaml"
    path.write_text("episodes: 2\nscenarios: [inventory-1]\nlearners: [random]")
    versions = [LEARNER, f"{LEARNER}\nEDITED = True\n"]
    for code in versions:
        (tmp_path / "mine.py").write_text(code)
        assert begin(folder, path, ["mine.py:Mine"]) == begin(folder, path, ["mine.py:Mine"]) == ""
    earlier = folder.manifest()

    notice = begin(folder, path)
    assert f"the results of the learner {earlier.learners[-1]}." in notice
    assert sorted(each.read_text() for each in folder.path.glob("record/**/mine.py")) == versions
    assert folder.manifest().record == ["record/sweep.yaml"]

    (tmp_path / "mine.py").unlink()
    _, _, kept, _, out = shlex.split(notice.partition("with its code: ")[2])
    assert begin(Folder(out), kept) == ""
    assert folder.manifest().planned == earlier.planned

    path.write_text("episodes: 2\nscenarios: [inventory-2]\nlearners: [random]")
    assert "and of the scenario inventory-1." in begin(folder, path)
