import json
import os
import shutil
import subprocess
import sys
from itertools import combinations, product
from xml.etree import ElementTree

import matplotlib
import matplotlib.figure
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from typer.testing import CliRunner

import tracking
from exobench.errors import InputError
from exobench.learners import built_in_learners
from sweeps.cli.commands import app
from tests.commands import PATIENCE, ROOT
from tests.tracking.made_up import MadeUp, plain_scenario
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel
from tracking.reports.drawing.scales import fitted
from tracking.reports.figures.palette import learner_styles
from tracking.reports.notebook import Figure


def lines(figure, panel=0):
    return {line.label: line for line in figure.chart.panels[panel].lines}


def test_bands_stay_within_what_is_possible(grid):
    """One seed of `plug-in` has nearly all the regret, so Student's plain band would go far below 0."""
    figures, optimal = grid.figures("shop 1 9"), grid.manifest.scenario("shop 1 9").baseline.value
    low, high = lines(figures["regret"])["plug-in †"].band
    assert low.min() > 0 and (np.diff(low) >= 0).all() and (np.diff(high) >= 0).all()
    assert np.min(lines(figures["value"])["plug-in †"].band) == optimal
    assert figures["gap"].chart.panels[0].y.log
    assert lines(figures["gap"])["slow ‡"].y == pytest.approx(100 * 18 / optimal)


@given(st.floats(1e-9, 1e9), st.floats(0, 8), st.booleans(), st.booleans())
def test_an_axis_has_enough_labelled_ticks(low, decades, log, zero):
    values = np.array([low, low * 10**decades, *[0.0] * zero])
    scale = fitted(Axis("", log=log, decades=6), values)
    ticks = scale.ticks()
    labels = scale.labels(ticks)
    assert 4 <= len(set(labels)) == len(ticks) <= 11 and (np.diff(scale.place(ticks)) > 0).all()
    assert [float(text.replace(",", "")) for text in labels] == pytest.approx(ticks, rel=1e-9)
    assert scale.place(values).min() > 0 and scale.place(values).max() < 1


def test_a_learner_keeps_its_colour_and_no_two_share_a_look():
    names = [*built_in_learners(), *(f"mine-{number}" for number in range(20))]
    styles = learner_styles(names)
    assert all(learner_styles([name])[name]["color"] == styles[name]["color"] for name in names)
    assert len({(style["marker"], style["dashes"]) for style in styles.values()}) == len(names)
    colours = [np.array(list(bytes.fromhex(styles[name]["color"][1:]))) for name in built_in_learners()]
    assert min(np.linalg.norm(one - other) for one, other in combinations(colours, 2)) > 45


def test_regret_is_drawn_against_each_factor_and_each_size_that_changes(grid):
    figures = grid.figures()
    assert {"profile.regret", "vary.shop.lead_time", "vary.shop.lost_sales_cost", "size.shop.states"} <= set(
        figures
    )
    by_penalty = figures["vary.shop.lost_sales_cost"]
    assert [panel.title for panel in by_penalty.chart.panels] == ["Lead time = 0", "Lead time = 1"]
    slow = lines(by_penalty, 1)["slow ‡"]
    assert slow.x == [4, 9] and slow.y == pytest.approx([320, 720])
    slow = lines(figures["size.shop.states"], 0)["slow ‡"]
    assert slow.x == sorted(set(grid.scenarios.states)) and slow.y == pytest.approx([160, 320])


def test_many_levels_are_averaged_and_text_levels_keep_their_order(tmp_path):
    made = MadeUp(tmp_path)
    for feedback, number in np.ndindex(2, 10):
        settings = {"feedback": ["reward", "censored"][feedback], "number": number}
        scenario = plain_scenario(f"{feedback}{number}", settings=settings, factors=list(settings), group="g")
        made.add(scenario, "whole", [[10 + 10 * feedback + number]])
        made.add(scenario, "partly", None if (feedback, number) == (0, 9) else [[11]])
    figure = tracking.load(made.finish()).figures()["vary.g.feedback"]
    (panel,) = figure.chart.panels
    assert (panel.title, panel.x.levels) == ("Mean over number", ("reward", "censored"))
    assert lines(figure)["whole"].y.tolist() == [4.5, 14.5] and lines(figure)["partly"].x == [1]


def test_two_entries_of_one_name_each_get_their_figures(tmp_path):
    made = MadeUp(tmp_path)
    for key, level in product("uv", (1, 2)):
        varied = {"settings": {key: level}, "factors": [key], "group": "g", "facts": {"states": level}}
        made.add(plain_scenario(f"{key}{level}", **varied), "a", [[10 + level]])
    names = list(tracking.load(made.finish()).figures())
    assert names == ["vary.g.u", "size.g.states", "vary.g.v", "size_size.g.states"]


def test_the_profile_and_the_rates_by_hand(tmp_path):
    made = MadeUp(tmp_path)
    for horizon, episodes, regrets in [(4, 1, (4, 8)), (4, 4, (8, 2)), (8, 4, (16, 16))]:
        facts = {"family": "f", "r": 2, "H": horizon, "built_for": episodes, "rate_formula": "H √K"}
        facts["rate"] = horizon * episodes**0.5
        scenario = plain_scenario(f"{horizon} {episodes}", episodes=episodes, facts=facts)
        for learner, regret in zip("ab", regrets, strict=True):
            made.add(scenario, learner, np.full((1, episodes), 10 + regret / episodes))
    figures = tracking.load(made.finish()).figures()
    assert lines(figures["profile.regret"])["a"].x[1:-1:2] == pytest.approx([1, 1, 4])
    rates = figures["rates.f"]
    assert [(panel.x.label, panel.title) for panel in rates.chart.panels] == [
        ("Episodes K", "r = 2, H = 4"),
        ("Horizon H", "r = 2, K = 4"),
    ]
    assert lines(rates, 1)["0.5 H √K"].y == [4, 8] and lines(rates, 1)["b"].y.tolist() == [2, 16]


def test_each_tuned_parameter_has_a_panel_of_its_kind(grid):
    rate, epsilon, baseline = grid.figures("shop 0 4")["tuning"].chart.panels
    assert (rate.x.log, epsilon.x.log, epsilon.x.levels, baseline.x.levels) == (
        True,
        False,
        (),
        ("mean", "none"),
    )
    assert "60%" in baseline.title and baseline.lines[0].y == [1.01, 2.01]


def test_a_policy_is_pictured_in_the_problems_terms(grid, tmp_path):
    """With no lead time the best order fills the stock up to 2, as 0.7 < 9 / (9 + 1)."""
    figure = grid.figures("shop 0 9")["policy"]
    panel, colours = figure.chart.panels[0], {line.label: line.color for line in figure.chart.key}
    assert (panel.title, panel.x.label, panel.y.label) == ("Optimal policy", "Stage", "Stock")
    shown = [f"#{cell.tobytes().hex().upper()}" for cell in panel.cells[:3, 1]]
    assert shown == [colours[order] for order in "210"] and (panel.cells[1:, 0] == 255).all()
    assert grid.figures("shop 1 9")["policy"].chart.panels[0].y.label == "In transit 1"
    figure.save(tmp_path / "policy.png")
    column = np.asarray(Image.open(tmp_path / "policy.png").convert("RGB"))[:, 160]
    tops = [(column == cell).all(axis=1).argmax() for cell in panel.cells[:3, 1]]
    assert tops[0] > tops[1] > tops[2] > 0  # stock grows upwards


def test_names_stay_text_in_svg(grid):
    texts = [each.text for each in ElementTree.fromstring(grid.figures("shop 0 4")["regret"]._repr_svg_())]
    assert '<b>é ε 日 $x^$ 50% & "_"</b>' in texts


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
def test_a_pdf_has_text_but_no_title(grid, tmp_path):
    grid.figures("shop 0 4")["regret"].save(tmp_path / "regret")
    text = subprocess.check_output(["pdftotext", tmp_path / "regret.pdf", "-"], text=True)
    assert "Cumulative regret" in text and "plug-in †" in text and "shop" not in text
    assert b"Type3" not in (tmp_path / "regret.pdf").read_bytes()


def test_a_user_gets_real_axes_in_their_own_style_size_words_and_colours(grid):
    labels = {"lost_sales_cost": "Penalty", "lead_time": "L", "slow": "Slow", "Cumulative regret": "R"}
    with matplotlib.rc_context({"font.size": 13}):
        figure = grid.figures()["vary.shop.lost_sales_cost"].plot(
            width=5, height=3, labels=labels, colors={"slow": "red"}
        )
    left, right = figure.axes
    assert figure.get_size_inches().tolist() == [5, 3] and left.xaxis.label.get_fontsize() == 13
    assert (left.get_xlabel(), left.get_ylabel(), right.get_title()) == ("Penalty", "R", "L = 1")
    (slow,) = (line for line in right.lines if line.get_label() == "Slow ‡")
    assert slow.get_color() == "red" and slow.get_xydata().tolist() == [[4, 320], [9, 720]]
    right.set_ylim(1e4, 1e7)
    assert right.get_yticks().tolist() == [1e4, 1e5, 1e6, 1e7]


def test_a_figure_is_drawn_on_the_users_axes(grid):
    ax = matplotlib.figure.Figure().subplots()
    assert grid.figures("shop 0 4")["regret"].plot(ax) is ax.figure
    assert "plug-in †" in [text.get_text() for text in ax.get_legend().get_texts()]
    with pytest.raises(InputError, match="has 2 panels, but `ax` holds 1"):
        grid.figures()["vary.shop.lead_time"].plot(ax)
    with pytest.raises(InputError, match="plugin"):
        grid.figures("shop 0 4")["regret"].plot(colors={"plugin": "red"})


@pytest.mark.filterwarnings("ignore:Glyph")
def test_error_bars_are_apart_and_inside_the_frame(grid):
    figure = grid.figures()["vary.shop.lead_time"].plot()
    figure.draw_without_rendering()
    assert figure.get_figwidth() <= 6.5
    for ax in figure.axes:
        bars = [each.get_transform().transform(bar) for each in ax.collections for bar in each.get_segments()]
        assert len(bars) == 6 and all(ax.bbox.contains(*end) for bar in bars for end in bar)
        assert np.diff(sorted(bar[0, 0] for bar in bars)).min() > 3


def test_the_users_own_learner_has_the_strongest_line(tmp_path):
    made = MadeUp(tmp_path)
    for learner in ("plug-in", "mine.py:Mine", "random"):
        made.add(plain_scenario(episodes=2), learner, [[12, 11]])
    (ax,) = tracking.load(made.finish()).figures("a")["regret"].plot().axes
    mine, *others = sorted(ax.lines, key=lambda line: line.get_label())
    assert all(mine.get_linewidth() > each.get_linewidth() and mine.zorder > each.zorder for each in others)


def test_negative_values_and_dates_are_placed_alike_in_the_preview_and_by_matplotlib():
    days = np.array(["2015-01-20", "2015-03-01", "2015-06-10"], dtype="datetime64[D]").astype(float)
    values = np.array([-300, 2, 5000.0])
    panel = Panel(Axis("Date", dates=True), Axis("Regret", log=True), [Line(days, values)])
    shown = Figure(Chart("", [panel, panel], stacked=True))
    top, bottom = shown.plot().axes
    assert top.get_position().y0 > bottom.get_position().y1
    assert [text.get_text() for text in bottom.get_xticklabels()] == [f"2015-0{n}-01" for n in range(2, 7)]
    assert {-100, 0, 1000} <= set(top.get_yticks())
    heights = (top.transData - top.transAxes).transform(np.column_stack([days, values]))[:, 1]
    assert heights == pytest.approx(fitted(panel.y, values).place(values))
    assert ">2015-03-01<" in shown._repr_svg_() and ">-100<" in shown._repr_svg_()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
def test_width_and_labels_come_from_the_sweep_file_and_then_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr("tracking.reports.html_report.MOST_SAVED", 0)
    made = MadeUp(tmp_path)
    for level in (1, 2):
        made.add(
            plain_scenario(f"s{level}", settings={"k_1": level}, factors=["k_1"], group="g"), "a", [[11]]
        )
    manifest = json.loads((made.finish() / "sweep.json").read_text())
    manifest["sweep"]["report"] = {"width": 4, "labels": {"k_1": "Cost in $ or $", "a": "Old"}}
    (tmp_path / "sweep.json").write_text(json.dumps(manifest))
    result = CliRunner().invoke(app, ["report", str(tmp_path), "--label", "a=Ours", "--label", "typo=X"])
    assert result.exit_code == 0 and "nothing in the report is called typo" in result.output
    pdf = tmp_path / "figures" / "vary.g.k_1.pdf"
    assert b"/MediaBox [ 0 0 288 " in pdf.read_bytes()
    table = (tmp_path / "tables" / "regret.md").read_text(encoding="utf-8").replace("\\", "")
    for text in (subprocess.check_output(["pdftotext", pdf, "-"], text=True), table):
        assert "Cost in $ or $" in text and "Ours" in text and "Old" not in text


CALLER = """
import os, sys
from pathlib import Path
from tracking.reports.drawing import chart, figure_files

axis, backend = chart.Axis("x"), os.environ["MPLBACKEND"]
figure_files.save({Path("a"): chart.Chart("a", [chart.Panel(axis, axis, [chart.Line([0, 1], [0, 1])])])})
assert os.environ["MPLBACKEND"] == backend and "matplotlib.pyplot" not in sys.modules
import matplotlib
print(*(dict.get(matplotlib.rcParams, key) for key in ("backend", "text.usetex", "pdf.fonttype")))
"""


@pytest.mark.ray
@pytest.mark.parametrize(
    ("backend", "kept"), [("not_installed", "svg"), ("module://my_inline", "module://my_inline")]
)
def test_the_callers_matplotlib_neither_stops_figures_nor_is_changed(tmp_path, backend, kept):
    (tmp_path / "rc").write_text("text.usetex: True\nbackend: svg\nsavefig.bbox: tight")
    env = os.environ | {"MPLBACKEND": backend, "MATPLOTLIBRC": str(tmp_path / "rc"), "PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output(
        [sys.executable, "-c", CALLER], cwd=tmp_path, env=env, text=True, timeout=PATIENCE
    )
    assert printed.split() == [kept, "True", "3"] and (tmp_path / "a.pdf").exists()


@pytest.mark.ray
def test_a_matplotlib_that_cannot_start_costs_only_the_files(tmp_path):
    (tmp_path / "rc").write_bytes(b"# \xe9")
    env = os.environ | {"MPLBACKEND": "agg", "MATPLOTLIBRC": str(tmp_path / "rc"), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", CALLER.split("import matplotlib")[0]]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0 and "no figure is saved" in done.stderr
