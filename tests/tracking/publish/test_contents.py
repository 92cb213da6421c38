"""What runs and views show: warnings, thinned curves, axes and escaped names."""

import html
import json
import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.tracking.publish.test_mirror import MINE, SHOP
from tracking.publish.contents import views
from tracking.publish.contents.curves import metric_points
from tracking.publish.contents.markdown import plain_text


def test_the_first_view_shows_what_tuning_chose_and_who_was_not_trained(own):
    def skip_training(manifest):
        manifest.pairs_of(SHOP, "deep")[0].result.not_trained = "played none of its episodes"

    own.change_sweep(skip_training)
    runs = own.runs()
    tuned = runs[MINE].data
    assert tuned.params["scale"] == "0.1" and tuned.tags["as_good"].startswith("scale 0.1")
    assert "scale" in tuned.tags["warnings"]
    columns = views.tables([])[0].state["selectedColumns"]
    assert {"params.`scale`", "tags.`as_good`", "tags.`warnings`"} <= set(columns)

    agent = runs[f"{SHOP} / deep (not trained here)"].data
    assert agent.tags["not_trained"] == "played none of its episodes"
    assert agent.tags["warnings"].count("not trained here") == 1
    assert agent.metrics["regret_mean"] < tuned.metrics["regret_mean"]
    assert agent.tags["scenario_then_regret"] > tuned.tags["scenario_then_regret"]


def test_a_servers_experiment_gets_no_tag_of_over_5000_characters(shared):
    def add_scenarios(manifest):
        agent = manifest.pairs_of(SHOP, "deep")[0]
        names = [f"{'long ' * 20}{number}" for number in range(20)]
        manifest.scenarios += [manifest.scenarios[0].model_copy(update={"name": name}) for name in names]
        manifest.pairs = [agent.model_copy(update={"id": name, "scenario": name}) for name in names]
        manifest.planned = names

    shared.change_sweep(add_scenarios)
    tags = shared.client.get_experiment_by_name("small").tags
    assert max(map(len, tags.values())) <= 5000
    assert tags["mlflow.note.content"].endswith("links to its scenario's charts.")


@pytest.mark.parametrize(("is_result", "most"), [(True, 500), (False, 22)])
@pytest.mark.parametrize("length", [5000, 100_000])
def test_a_long_curve_is_thinned_for_linear_and_logarithmic_axes(length, is_result, most):
    points = list(metric_points({"regret": -np.arange(1.0, length + 1)}, is_result))
    steps = np.array([step for _, _, step in points])
    assert len(points) <= most and (steps[0], steps[-1]) == (1, length)
    assert all(value == -step for _, value, step in points)
    assert np.diff(steps).min() > 0 and np.diff(steps).max() <= length / (most / 2 - 1) + 1
    assert (steps[1:] / steps[:-1]).max() <= (2 if is_result else 4)


def test_the_axes_of_the_regret_curves_suit_the_results():
    def axes(episodes, regrets):
        (chart,) = json.loads(views.regret_curves("a", episodes, regrets).tag_value())["compareRunCharts"]
        return chart["xAxisScaleType"], chart["scaleType"], chart.get("range")

    assert axes(1000, [3, 5, 900]) == ("linear", "log", None)
    assert axes(5000, [3, 5, 900]) == ("log", "log", None)
    assert axes(5000, [-3, 5, 900]) == ("linear", "linear", {"yMin": -5, "yMax": 7})
    assert axes(100, [0, 4, 6]) == axes(100, [0]) == ("linear", "linear", None)


@given(st.text("a1 $@:_*\\[]|&<#.-w", max_size=12).map(str.strip))
@example("price $5 @home :smile: www.example.org...")
def test_a_name_is_shown_as_it_was_written(name):
    markdown = plain_text(name)
    assert html.unescape(markdown.replace("\\_", "_")) == name
    assert not re.search(r"[$@*\[\]|<]|\\[^_]|:\w+:|www\.|\.\.\.", markdown)
