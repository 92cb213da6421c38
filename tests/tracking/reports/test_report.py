import csv
import io
import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import exobench as core
import tracking
from tests.commands import exobench, mlflow_runs, rows
from tests.odd import MARKUP
from tracking.reports import comparison
from tracking.reports.tables import final_table
from tracking.store.folder import Folder
from tracking.store.scenario_files import policy_csv


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.replace("\u2007", "").replace("\u2008", ""))  # these only align numbers


def test_the_report_is_self_contained_and_its_figures_are_saved(undisturbed):
    page = Page(undisturbed / "report.html")
    assert sum(link.startswith("data:image/svg") for link in page.links) == 6
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert {"Who wins", "Best base stock", "plug-in †", "effective dimension"} <= set(page.texts)
    saved = {path.name for path in (undisturbed / "figures" / "inventory-2").iterdir()}
    assert saved == {
        f"{kind}.{form}"
        for kind in ("regret", "gap", "value", "tuning", "base-stock")
        for form in ("png", "pdf")
    }


def test_report_rebuilds_a_moved_folder_and_prints_the_tables(moved, undisturbed):
    (moved / "report.html").unlink()
    assert exobench("report", moved).stdout.strip() == str(moved / "report.html")
    assert (moved / "report.html").read_bytes() == (undisturbed / "report.html").read_bytes()
    assert (
        "plug-in †"
        in exobench("report", moved, "--format", "markdown", env={"PYTHONIOENCODING": "ascii"}).stdout
    )
    latex = re.sub(r"\\phantom{.*?}", "", (moved / "tables" / "final.tex").read_text())
    assert "Optimal policy & 7.62 \\\\\nBest base stock & 7.62 (0.0\\%) \\\\\n\\midrule\n" in latex


def test_a_folder_loads_as_tidy_frames(undisturbed):
    results = tracking.load(undisturbed)
    curves = results.curves(learner="hf-ucrl")
    assert (
        list(curves) == ["scenario", "learner", "seed", "episode", "value", "regret"] and len(curves) == 300
    )
    row = results.summary.set_index("learner").loc["hf-ucrl"]
    assert curves[curves.episode == 30].regret.mean() == pytest.approx(row.regret_mean)
    assert (len(results.trials), len(results.comparisons), len(results.scenarios)) == (9, 3, 1)
    assert (results.comparisons.difference <= 0).all()


def test_the_published_figure_stands_beside_ours_only_for_the_paper(undisturbed):
    manifest = tracking.load(undisturbed).manifest
    assert "[" not in final_table.markdown(manifest)
    table = final_table.blocks(manifest.replace(name="paper"))[0]
    assert table.rows[0] == ["Optimal policy", "7.62 [7.5]"] and table.rows[2][1].endswith("[8.1]")


def test_two_folders_are_compared_seed_by_seed(moved, undisturbed):
    manifest = json.loads((moved / "sweep.json").read_text())
    plug_in, hf_ucrl, probe = manifest["pairs"]
    regrets = [pair["result"]["estimate"]["regret_mean"] for pair in (plug_in, probe)]
    probe["result"], hf_ucrl["learner"] = plug_in["result"], "renamed"
    (moved / "sweep.json").write_text(json.dumps(manifest))
    printed = exobench("report", undisturbed, moved, "--format", "csv").stdout
    found = {row["learner"]: row for row in csv.DictReader(io.StringIO(printed))}
    assert [found[name]["verdict"] for name in ("plug-in", "hf-ucrl", "renamed")] == [
        "tie",
        "only in A",
        "only in B",
    ]
    assert float(found["probe"]["difference"]) == pytest.approx(regrets[0] - regrets[1])
    manifest["scenarios"][0]["fingerprint"] = "other costs"
    (moved / "sweep.json").write_text(json.dumps(manifest))
    for form in ("html", "markdown", "latex"):
        assert "the scenarios differ" in comparison.compare(
            tracking.load(undisturbed), tracking.load(moved), form
        )


def test_names_stay_text_everywhere(odd):
    page = Page(odd / "report.html")
    assert {MARKUP, "=1+1", "../x", "../odd"} <= set(page.texts) and "b" not in page.tags
    for name in ("summary.csv", "trials.csv", "tables/final.csv", "tables/comparisons.csv"):
        assert {row["scenario"] for row in rows(odd / name)} == {MARKUP, "'=1+1", "../x"}
    escaped = r"\textless{}b\textgreater{}50\% \& \texttt{\char34}more\texttt{\char34}\_1\textless{}/b"
    assert escaped in (odd / "tables" / "final.tex").read_text()
    assert r'&lt;b&gt;50% &amp; "more"\_1&lt;/b&gt;' in (odd / "tables" / "final.md").read_text()
    runs = mlflow_runs(odd, "../odd")
    assert {run.data.params.get("scenario") for run in runs} == {MARKUP, "=1+1", "../x", None}
    assert not any("<b>" in run.data.tags["mlflow.note.content"] for run in runs)
    assert set(tracking.load(odd).summary.scenario) == {MARKUP, "=1+1", "../x"}


def test_names_write_nothing_outside_the_folder(odd):
    outside = {path.name for path in odd.parents[2].rglob("*") if odd not in (path, *path.parents)}
    assert outside == {"work", "results", "odd.yaml", "flaky.py"}
    assert len(list((odd / "figures").glob("*/"))) == 3


def test_one_seed_one_episode_an_optimum_of_zero_and_a_failure_read_sensibly(odd):
    # Demand is always 2, and `flaky` orders 1: it loses one sale, at 8.
    row = next(
        row for row in rows(odd / "summary.csv") if (row["scenario"], row["learner"]) == ("'=1+1", "flaky")
    )
    figures = [row[key] for key in ("optimal", "final_mean", "regret_mean", "final_se", "gap_percent")]
    assert figures == ["0.0", "8.0", "8.0", "", ""]
    texts = Page(odd / "report.html").texts
    assert {"8.00 (8.00 off)", "0.00 (0.0%)", "failed", "needs 2 seeds", "Failed trials"} <= set(texts)
    assert not [text for text in texts if re.search(r"\b(nan|inf|None)\b", text) and text != "mode nan"]


def test_an_exported_policy_is_the_one_that_was_evaluated(undisturbed):
    assert exobench("policy", undisturbed, "inventory-2", "optimal").stdout == "stage,stock,order\n1,0,8\n"
    (row,) = csv.DictReader(io.StringIO(policy_csv(Folder(undisturbed), "inventory-2", "probe")[0]))
    value = core.evaluate(core.scenario("inventory-2"), np.full((1, 11), int(row["order"])))
    assert value == pytest.approx(tracking.load(undisturbed).curves(learner="probe").value[29])


def test_a_policy_with_memory_is_exported_in_the_problems_terms(odd):
    header, *body = policy_csv(Folder(odd), "../x", "optimal")[0].splitlines()
    assert header == "stage,stock,in_transit_1,demand_lag_1,order"
    assert [row.rsplit(",", 1)[0] for row in body] == ["1,0,0,", "2,0,0,0", "2,0,1,0", "2,0,0,1", "2,0,1,1"]
