"""MLflow's saved views of an experiment: two tables, and the charts of each scenario.

A view is a tag of the experiment that holds the state of the page as JSON. A link opens it by its key.
"""

import json
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

from tracking.publish.contents.curves import LONG_CURVE
from tracking.publish.contents.markdown import plain_text
from tracking.publish.contents.names import as_text, log_key
from tracking.publish.tags import SCENARIO_SLUG, SORT_ORDER, WARNINGS
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord

TAG_PREFIX = "mlflow.sharedViewState."
KEY_PREFIX = "exobench-"  # tells our views from those that users save
RESULTS = f"{KEY_PREFIX}results"

MAX_FACTOR_COLUMNS = 6  # more would push the numbers off the screen, and the tag past its length limit
OUTLIER_RATIO = 5  # a linear axis leaves out a regret of over this many times the median


def route(experiment_id: str, view_key: str | None = RESULTS) -> str:
    """Return what follows the server's address in a link to `experiment_id`, in the view `view_key`."""
    query = {"workflowType": "machine_learning"} | ({"viewStateShareKey": view_key} if view_key else {})
    return f"#/experiments/{experiment_id}/runs?{urlencode(query)}"


class View(NamedTuple):
    """A saved view: a table of runs, or a chart."""

    key: str
    name: str
    state: dict[str, Any]  # the page's filter, sorting, columns and charts, in MLflow's terms
    scenario: str | None = None  # that a chart shows; None for a table

    @property
    def tag_key(self) -> str:
        """The key of the experiment's tag that stores this view."""
        return TAG_PREFIX + self.key

    def tag_value(self) -> str:
        """Return the value of that tag.

        Only a table gets the name that lists it in MLflow's menu, which is limited to 40 views and cannot
        switch the page to charts.
        """
        state = json.dumps(self.state)
        return state if self.scenario else json.dumps({"name": self.name, "createdAt": 0, "state": state})

    def link(self, experiment_id: str) -> str:
        """Return a Markdown link that opens this view of the experiment `experiment_id`."""
        mode = "&compareRunsMode=CHART" if self.scenario else ""
        return f"[{plain_text(self.name)}]({route(experiment_id, self.key)}{mode})"


def tables(factors: list[str], scenarios: Sequence[ScenarioRecord] = ()) -> list[View]:
    """Return the tables of results and of tuning trials, with a column for each varied key in `factors`.

    The results get the further columns that the kinds of these `scenarios` have.
    """
    common = {f"params.`{key}`": 100 for key in ("scenario", "learner", *factors[:MAX_FACTOR_COLUMNS])}
    common |= {"metrics.`regret_mean`": 112, "metrics.`regret_se`": 92, "metrics.`gap_percent`": 110}
    applies = {
        "tags.`baseline`": any(each.has_signed_regret for each in scenarios),
        "metrics.`average_mean`": any(each.periods for each in scenarios),
        "metrics.`slope`": any(each.periods and not each.is_backtest for each in scenarios),
        "metrics.`fill_rate`": any(each.is_backtest for each in scenarios),
    }
    of_results = {
        **{column: 125 for column in applies if applies[column]},
        "params.`scale`": 70,
        "tags.`as_good`": 135,
        f"tags.`{WARNINGS}`": 190,
        "metrics.`effective_dimension`": 160,
        "tags.`tuned`": 180,
    }
    of_trials = {"tags.`tuned`": 180, "tags.`chosen`": 90, "tags.`state`": 100, "params.`seeds`": 80}
    return [
        View(RESULTS, "Results", _table_state('params.kind != "trial"', common | of_results)),
        View(f"{KEY_PREFIX}trials", "Trials", _table_state('params.kind = "trial"', common | of_trials)),
    ]


def _table_state(search_filter: str, column_widths: dict[str, int]) -> dict[str, Any]:
    all_widths = {"attributes.`Run Name`": 210} | column_widths
    return {
        "searchFilter": search_filter,
        "orderByKey": f"tags.`{SORT_ORDER}`",  # sorted by start time, MLflow would fold the trials away
        "orderByAsc": True,
        "selectedColumns": list(column_widths),
        "columnOrder": list(all_widths),
        "columnWidths": all_widths,
    }


def is_unedited_table(tag_value: str, view: View) -> bool:
    """Return whether `tag_value` is a version of the table `view` that no user has renamed or saved over."""
    try:
        stored = json.loads(tag_value)
        state = json.loads(stored.pop("state"))  # MLflow's UI stores many more keys than we do
        return stored == {"name": view.name, "createdAt": 0} and state.keys() == view.state.keys()
    except (ValueError, LookupError, TypeError, AttributeError):
        return False


def regret_curves(scenario: str, episodes: int, regrets: Sequence[float] = ()) -> View:
    """Chart the cumulative regret of a scenario's results, on axes where a poor learner flattens no others.

    Args:
        scenario: The scenario's name.
        episodes: The length of its curves. Long ones get a logarithmic horizontal axis.
        regrets: The final regrets of the results so far. If all are positive, the vertical axis is
            logarithmic. If not, it is linear, and a curve far above the others runs off the top.

    Returns:
        The view.
    """
    is_positive = all(regret > 0 for regret in regrets)
    chart: dict[str, Any] = {
        "type": "LINE",
        "metricKey": "regret",
        "xAxisKey": "step",
        "scaleType": "log" if is_positive else "linear",
        "xAxisScaleType": "log" if is_positive and episodes > LONG_CURVE else "linear",
        "lineSmoothness": 0,
    }
    if not is_positive:
        typical = statistics.median_low([abs(regret) for regret in regrets if regret] or [0])
        shown = [0, *(regret for regret in regrets if regret <= OUTLIER_RATIO * typical)]
        if max(shown) < max(regrets):
            margin = (max(shown) - min(shown)) / 4
            chart["range"] = {"yMin": min(shown) - margin, "yMax": max(shown) + margin}
    return _chart(scenario, "regret curves", 'params.kind = "result"', "regret", chart)


def regret_against(scenario: str, name: str, key: str, is_log: bool) -> View:
    """Chart the regret of a scenario's tuning trials against one parameter.

    Args:
        scenario: The scenario's name.
        name: The parameter's name.
        key: Its key in MLflow.
        is_log: Whether it was searched on a logarithmic scale.

    Returns:
        The view.
    """
    x_axis = {"key": log_key(name), "type": "METRIC"} if is_log else {"key": key, "type": "PARAM"}
    chart = {"type": "SCATTER", "xaxis": x_axis, "yaxis": {"key": "regret_mean", "type": "METRIC"}}
    search_filter = f'params.kind = "trial" and params.`{key}` LIKE "%"'
    return _chart(scenario, f"against {name}", search_filter, "regret_mean", chart)


def _chart(scenario: str, name: str, search_filter: str, metric: str, chart: dict[str, Any]) -> View:
    """One chart that fills the page. MLflow adds a chart for every other metric, which the search hides."""
    section = {"uuid": "main", "name": as_text(scenario, 200), "display": True, "isReordered": True}
    card = {"uuid": "chart", "metricSectionId": "main", "isGenerated": False, "deleted": False}
    state = {
        "searchFilter": f'tags.`{SCENARIO_SLUG}` = "{slug(scenario)}" and {search_filter}',
        "orderByKey": "metrics.`regret_mean`",
        "orderByAsc": True,
        "runsHiddenMode": "SHOW_ALL",
        "isAccordionReordered": True,
        "chartsSearchFilter": f"^{metric}$",
        "compareRunSections": [section | {"columns": 1, "cardHeight": 490}],
        "compareRunCharts": [card | chart | {"runsCountToCompare": 1000}],
    }
    return View(f"{KEY_PREFIX}{slug(scenario)}.{slug(name.replace(' ', '-'))}", name, state, scenario)
