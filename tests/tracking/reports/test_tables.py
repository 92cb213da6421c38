import re
import shutil
import subprocess

import pytest

import tracking
from sweeps.cli import display
from tests.commands import rows
from tests.tracking.made_up import MadeUp, plain_scenario, tuning_trial
from tracking.analysis import leaderboard
from tracking.reports import html_report
from tracking.reports.appearance import Appearance
from tracking.reports.tables import final_table, regret_table
from tracking.reports.tables.table import Bold, Table
from tracking.reports.tables.table_files import table_text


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


def latex(results, name="final"):
    board = leaderboard.leaderboards(results)
    return table_text(name, "latex", results.manifest, board, Appearance())


@pytest.mark.parametrize(
    ("mean", "error", "text"),
    [
        (110.91833, 0.00951, "110.92 ± 0.01"),
        (173.366, 5.937, "173.4 ± 5.9"),
        (30869.85, 379.6, "30,870 ± 380"),
        (7.6232, 0, "7.62 ± 0.00"),
        (7.6232, 1e-15, "7.62 ± 0.00"),
    ],
)
def test_digits_follow_the_error(tmp_path, mean, error, text):
    made = MadeUp(tmp_path)
    made.add(plain_scenario(optimal=mean / 2), "a", [[mean - error], [mean + error]])
    assert f"**{text} (100.0%)**" in final_table.markdown(tracking.load(made.finish()).manifest)


def test_a_varied_study_is_one_table_with_a_row_for_each_combination(grid):
    (table,) = regret_table.blocks(grid.manifest)
    assert table.header[:2] == ["Lead time", "Lost sales cost"]
    slow = table.header.index("slow ‡")
    found = [(*row[:2], float(row[slow].split()[0])) for row in table.rows]
    assert found == [("0", "4", 160), ("0", "9", 360), ("1", "4", 320), ("1", "9", 720)]
    assert latex(grid, "regret").count(r"\label{tab:made-up-regret}") == 1


def test_decimal_points_and_errors_line_up():
    table = Table(["", "x"], [["a", "1,234.5 ± 16.7"], ["b", "8.0 ± 0.2"], ["c", "12.0"]])
    cells = [row[1].rjust(20) for row in table.aligned(lambda text: " " * len(text))]
    assert len({cell.index(".") for cell in cells}) == 1
    assert cells[0].index("±") == cells[1].index("±")


def test_the_terminal_and_the_report_give_the_answer_of_tuning(tmp_path, capsys):
    trials = [tuning_trial(score, scale=scale) for scale, score in [(0.01, 1), (0.1, 1.02), (1.0, 9)]]
    trials[0].as_good = trials[1].as_good = True
    made = MadeUp(tmp_path)
    search = {"searched": ["scale"], "log_scaled": ["scale"], "trials": trials}
    made.add(plain_scenario(), "a", [[11]], result={"settings": {"scale": 0.01}}, **search)
    display.show_results(made.finish())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(html_report, "MOST_SAVED", 0)
        page = html_report.write_report(tracking.load(tmp_path)).read_text(encoding="utf-8")
    for text in (capsys.readouterr().out, page, (tmp_path / "tables" / "tuning.tex").read_text()):
        assert re.search(r"scale 0\.01\b.*scale 0\.01 to 0\.1\b.*scale is at the lower edge", text)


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
    assert r"b & \textbf{" in latex(tracking.load(tmp_path))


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
    assert "| 720 ± 0 |" in (written / "tables" / "regret.md").read_text(encoding="utf-8")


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
    assert len(hostile) == 4 and b"Missing character" not in complaints(hostile)
    assert not re.search(b"Overfull|too large", complaints([latex(many)]))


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
