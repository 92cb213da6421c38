import re
import shutil
import subprocess

import pytest

import tracking
from sweeps.cli import display
from tests.commands import rows
from tests.tracking.made_up import MadeUp, plain_scenario
from tracking.reports import html_report
from tracking.reports.tables import final_table, regret_table
from tracking.reports.tables.table import Bold, with_error


@pytest.fixture(scope="module")
def written(grid):
    """As a large sweep's: only the figures that span scenarios are saved."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(html_report, "MOST_SAVED", 3)
        return html_report.write_report(grid).parent


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    made = MadeUp(tmp_path_factory.mktemp("many"))
    for number in range(200):
        for learner, value in {"a": 11, "b": 12}.items():
            made.add(plain_scenario(f"s{number}", episodes=2), learner, [[value, value]] * 2)
    return tracking.load(made.finish())


@pytest.mark.parametrize(
    ("mean", "error", "text"),
    [
        (110.91833, 0.00951, "110.9183 ± 0.0095"),
        (173.366, 5.937, "173.4 ± 5.9"),
        (30869.85, 379.6, "30,870 ± 380"),
        (1.2345, 0.0996, "1.23 ± 0.10"),
        (7.6232, 0, "7.62 ± 0.00"),
        (7.6232, 1e-15, "7.62 ± 0.00"),
        (-0.001, None, "0.00"),
    ],
)
def test_digits_follow_the_error(mean, error, text):
    assert with_error(mean, error, 2) == text


def test_the_best_learners_are_bold_whatever_the_objective(tmp_path):
    made, flight = MadeUp(tmp_path), plain_scenario("flight", 10.0, 2.0, facts={"objective": "reward"})
    for learner, (cost, reward) in {"a": (11, 8), "b": (12, 9), "c": (11, 7)}.items():
        made.add(plain_scenario("shop"), learner, [[cost]])
        made.add(flight, learner, [[reward]])
    manifest = tracking.load(made.finish()).manifest
    for tables in (final_table.blocks(manifest), regret_table.blocks(manifest)):
        bold = {
            (name, row[0])
            for table in tables
            for row in table.rows
            for name, cell in zip(table.header, row, strict=True)
            if isinstance(cell, Bold)
        }
        assert bold == {("shop", "a"), ("shop", "c"), ("flight", "b")}
    assert "| b | **9.00 (10.0%)** |" in final_table.markdown(manifest)
    assert r"b & \textbf{9.00 (10.0\%)} \\" in final_table.latex(manifest)


def test_the_page_opens_on_the_leaderboard_and_folds_each_scenario(written):
    page = (written / "report.html").read_text(encoding="utf-8")
    assert page.split("<h2")[1].startswith(">Leaderboard") and "<b>" not in page
    assert page.count('<details class="scenario"') == 4 and page.count('cumulative regret">') == 4
    assert (
        "logs/key.log" in page and "sweeps.debug(" in page and "‡ Its regret is an unbiased estimate" in page
    )
    assert (written / "figures" / "vary.shop.lead_time.pdf").exists() and "--figures" in page
    assert [row["rank"] for row in rows(written / "leaderboard.csv")] == ["1", "2", "3", ""]
    assert {row["lead_time"] for row in rows(written / "tables" / "final.csv")} == {"0", "1"}
    assert "| slow ‡ | 160.0 ± 0.0 | 360.0 ± 0.0 |" in (written / "tables" / "regret.md").read_text(
        encoding="utf-8"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_and_fits_the_page(written, many, tmp_path):
    def complaints(tables):
        body = "\\clearpage\n".join(tables)
        source = (
            f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}{body}\\end{{document}}"
        )
        (tmp_path / "all.tex").write_text(source, encoding="utf-8")
        return subprocess.check_output(["pdflatex", "-interaction=nonstopmode", "all"], cwd=tmp_path)

    hostile = [path.read_text(encoding="utf-8") for path in written.glob("tables/*.tex")]
    assert len(hostile) == 3 and b"Missing character" not in complaints(hostile)
    assert not re.search(b"Overfull|too large", complaints([final_table.latex(many.manifest)]))


def test_the_terminal_is_brief_for_many_scenarios(many, capsys):
    display.show_results(many.folder.path)
    printed, notes = capsys.readouterr()
    assert printed.index("Score") < printed.index("Final cost") and "188 more scenarios" in printed
    assert "394 more warnings" in notes and len((printed + notes).splitlines()) < 40


def test_the_terminal_tells_a_failure_once_with_its_log(grid, capsys):
    display.show_results(grid.folder.path)
    notes = capsys.readouterr().err
    assert (
        notes.count("and in 3 more trials: ValueError") == 1
        and str(grid.folder.path / "logs" / "key.log") in notes
    )


def test_a_notebook_shows_tables_and_plots(grid):
    html = grid._repr_html_()
    assert html.count("<table>") == 2 and html.count("<img") == 7 and "<style" not in html
    assert "4 scenarios and 4 learners" in repr(grid)
