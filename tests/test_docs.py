"""The code in the README and the docs works as it is written."""

import re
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.ray
def test_a_spreadsheet_becomes_a_table_and_an_ordering_policy(checkout):
    exobench("run", "examples/shop.yaml", cwd=checkout)
    gaps = {row["learner"]: float(row["gap_percent"]) for row in rows(checkout / "results/shop/summary.csv")}
    assert gaps["posterior"] < 1 < gaps["plug-in-sales"]
    policy = exobench("policy", "results/shop", "bread", "posterior", cwd=checkout).stdout
    assert policy.startswith("stage,stock,in_transit_1,order\n1,0,0,")
