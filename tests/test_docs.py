"""The code in the README and the docs works as it is written."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from sweeps.spec.plan import load_plan
from tests.commands import PATIENCE, ROOT, exobench, rows

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.name
    )


@pytest.fixture
def checkout(tmp_path):
    return shutil.copytree(ROOT / "examples", tmp_path / "examples").parent


@pytest.mark.ray
@pages_with("python")
def test_a_pages_python_runs(page, checkout):
    (checkout / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "page.py"], cwd=checkout, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr


@pages_with("yaml")
def test_a_pages_sweep_files_are_valid(page, checkout):
    for text in blocks(page, "yaml"):
        (checkout / "examples" / "page.yaml").write_text(text, encoding="utf-8")
        assert load_plan(str(checkout / "examples" / "page.yaml")).pairs


def anchors(page):
    """Those that GitHub gives to the headings of `page`."""
    text = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    return {
        re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in re.findall(r"(?m)^#+ (.*)", text)
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_their_headings(page):
    broken = []
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def follow(page, home):
    """Save each file that `page` says to save, in `home`, and run its commands there.

    Returns what they print.
    """
    printed = ""
    steps = r"(?:Save this as `([^`]+)`:\n\n```\w+|^```sh)\n(.*?)^```"
    for name, text in re.findall(steps, (ROOT / "docs" / page).read_text(encoding="utf-8"), re.M | re.S):
        if name:
            (home / name).write_text(text, encoding="utf-8")
        for line in [] if name else text.splitlines():
            if line.startswith("exobench") and not line.startswith("exobench ui"):  # test_ui.py opens that
                printed += exobench(*shlex.split(line)[1:], cwd=home).stdout
    return printed


@pytest.mark.ray
def test_the_tutorial_ranks_a_learner_of_ones_own(tmp_path):
    assert "\\begin{tabular}" in follow("tutorial.md", tmp_path)
    ranks = {row["learner"]: int(row["rank"]) for row in rows(tmp_path / "results/shop/leaderboard.csv")}
    assert len(ranks) == 4 and ranks["Greedy"] < ranks["plug-in-sales"]


@pytest.mark.ray
@pytest.mark.parametrize(
    ("guide", "result"),
    [
        ("rules.md", "slow/tables/tuning.tex"),
        ("continuing-runs.md", "long/figures/shop/regret.pdf"),
        ("backtesting.md", "bakery/tables/backtests.csv"),
        ("merging.md", "both/report.html"),
    ],
)
def test_a_guide_works_in_an_empty_folder(guide, result, tmp_path):
    shutil.copy(ROOT / "examples" / "bakery.csv", tmp_path)
    follow(f"guides/{guide}", tmp_path)
    assert (tmp_path / "results" / result).stat().st_size > 100


@pytest.mark.ray
def test_a_spreadsheet_becomes_a_table_and_an_ordering_policy(checkout):
    exobench("run", "examples/shop.yaml", cwd=checkout)
    gaps = {row["learner"]: float(row["gap_percent"]) for row in rows(checkout / "results/shop/summary.csv")}
    assert gaps["posterior"] < 1 < gaps["plug-in-sales"]
    policy = exobench("policy", "results/shop", "bread", "posterior", cwd=checkout).stdout
    assert policy.startswith("stage,stock,in_transit_1,order\n1,0,0,")
