"""What changes the meaning of a number is shown beside it, wherever the number is shown."""

import json

import numpy as np
import pytest

import tracking
from sweeps.cli import display
from sweeps.inputs.yaml_file import read_yaml
from sweeps.presets import presets
from tests.commands import rows
from tests.tracking.made_up import MadeUp, plain_scenario
from tracking.analysis import caveats, leaderboard, statistics
from tracking.reports import comparison, html_report
from tracking.reports.tables import leaderboard_table


@pytest.fixture(autouse=True)
def no_saved_figures(monkeypatch):
    monkeypatch.setattr(html_report.figure_files, "save", lambda *arguments: None)


def everywhere(path, capsys):
    """The text of each place that shows the leaderboard."""
    results = tracking.load(path)
    html_report.write_report(results)
    display.show_results(path)
    names = ["report.html", "tables/leaderboard.md", "tables/leaderboard.tex"]
    texts = {name: (path / name).read_text(encoding="utf-8") for name in names}
    texts["terminal"] = " ".join("".join(capsys.readouterr()).split())
    texts["notebook"] = results._repr_html_()
    texts["MLflow"] = leaderboard_table.markdown(leaderboard.leaderboards(results), results.manifest)
    return texts


def test_stuck_seeds_are_flagged_and_ordinary_spread_is_not():
    """As for `kaplan-meier` on censored `inventory-4`: 6% of seeds get stuck at 3,570, and others near 85."""
    rng = np.random.default_rng(0)
    stuck = rng.random((400, 24)) < 0.06
    regrets = np.where(stuck, 3570, rng.gamma(4, 85 / 4, stuck.shape))
    flagged = np.array([statistics.dominant_seeds(sample) > 0 for sample in regrets])
    assert np.array_equal(flagged, stuck.any(axis=1))
    skewed = rng.exponential(1, (400, 24))
    assert np.mean([statistics.dominant_seeds(sample) > 0 for sample in skewed]) < 0.05
    assert statistics.dominant_seeds(np.zeros(24)) == 0


def test_a_mean_that_a_few_seeds_dominate_has_its_median_beside_it(tmp_path, capsys):
    made = MadeUp(tmp_path)
    made.add(plain_scenario(optimal=0.0), "stuck", [[80], [90], [100], [110], [120], [130], [140], [3230]])
    made.add(plain_scenario(optimal=0.0), "steady", [[500 + seed] for seed in range(8)])
    manifest = json.loads((made.finish() / "sweep.json").read_text())
    for key in ("regret_median", "final_median", "dominant_seeds"):  # as the first release wrote it
        del manifest["pairs"][0]["result"]["estimate"][key]
    (tmp_path / "sweep.json").write_text(json.dumps(manifest))
    texts = everywhere(tmp_path, capsys)
    assert [place for place, text in texts.items() if "A few seeds dominate" not in text] == []
    assert "mean regret of 500 is dominated by 1 of 8 seeds" in texts["terminal"]
    assert "the median is 115" in texts["terminal"]
    for table in ("regret", "final"):
        assert "§ median 115" in (tmp_path / "tables" / f"{table}.md").read_text(encoding="utf-8")
    found = [(row["regret_median"], row["dominant_seeds"]) for row in rows(tmp_path / "summary.csv")]
    assert found == [("115.0", "1"), ("503.5", "0")]


def test_an_agent_that_was_not_trained_here_is_marked_and_never_wins_on_regret(tmp_path, capsys):
    made = MadeUp(tmp_path)
    made.add(plain_scenario(), "free", [[10], [10]], result={"not_trained": "played none of its episodes"})
    made.add(plain_scenario(), "honest", [[12], [13]])
    texts = everywhere(made.finish(), capsys)
    texts |= {name: (tmp_path / "tables" / name).read_text("utf-8") for name in ("final.md", "regret.tex")}
    assert [place for place, text in texts.items() if "free (not trained here)" not in text] == []
    assert "Least regret: honest" in texts["report.html"]
    assert [(row["learner"], row["rank"]) for row in rows(tmp_path / "leaderboard.csv")] == [
        ("honest", "1"),
        ("free", ""),
    ]
    for name in ("summary.csv", "tables/final.csv"):
        assert "played none of its episodes" in [row["not_trained"] for row in rows(tmp_path / name)]
    results = tracking.load(tmp_path)
    assert results.comparisons.empty and results.head_to_head.empty
    assert comparison.rows(results, results)[0].verdict == "not trained here in A and B"


def test_the_suites_caveats_stand_wherever_its_leaderboard_does(tmp_path, capsys):
    entries = read_yaml(presets()["suite"], [])["scenarios"]
    made = MadeUp(tmp_path)
    for entry in entries:
        name = entry if isinstance(entry, str) else entry["name"]
        made.add(plain_scenario(name, episodes=30), "posterior", np.full((1, 30), 11))
    for place, text in everywhere(made.finish(), capsys).items():
        for words in ("0.022, not 0.008", "0.041", "ignores all feedback", "1,730"):
            assert words in text, place


@pytest.mark.parametrize(("episodes", "warned"), [(1, True), (29, True), (30, False)])
def test_a_short_run_warns_that_it_ranks_first_guesses(tmp_path, capsys, episodes, warned):
    made = MadeUp(tmp_path)
    made.add(plain_scenario(episodes=episodes), "a", np.full((2, episodes), 11))
    assert {"first guess" in text for text in everywhere(made.finish(), capsys).values()} == {warned}
    assert len(caveats.leaderboard_caveats(tracking.load(tmp_path).manifest)) == warned
