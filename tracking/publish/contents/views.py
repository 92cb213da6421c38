"""Saved views, which are tags of the experiment: two tables, and each scenario's charts."""

import json
from typing import Any, NamedTuple
from urllib.parse import urlencode

from tracking.publish.contents.names import log_key
from tracking.publish.stores.base import ORDER
from tracking.reports.tables.table import markdown_text
from tracking.store.files import slug

TAG = "mlflow.sharedViewState."
OWN = "exobench-"  # begins the key of each of our views
RESULTS = f"{OWN}results"
SCENARIO = "exobench.scenario"  # a run's tag, by which a filter can name any scenario


def route(experiment: str, view: str | None = RESULTS) -> str:
    """What follows the server's address in a link."""
    query = {"workflowType": "machine_learning"} | ({"viewStateShareKey": view} if view else {})
    return f"#/experiments/{experiment}/runs?{urlencode(query)}"


class View(NamedTuple):
    key: str
    name: str
    state: dict[str, Any]
    scenario: str | None = None  # of a chart

    def tag_value(self) -> str:
        """Only the tables are in MLflow's menu: it holds 40 views, and does not switch to the charts."""
        state = json.dumps(self.state)
        return state if self.scenario else json.dumps({"name": self.name, "createdAt": 0, "state": state})

    def link(self, experiment: str) -> str:
        mode = "&compareRunsMode=CHART" if self.scenario else ""
        return f"[{markdown_text(self.name)}]({route(experiment, self.key)}{mode})"


def _table(condition: str, order: str, rising: bool, widths: dict[str, int]) -> dict[str, Any]:
    layout = {"attributes.`Run Name`": 230} | widths
    state = {"searchFilter": condition, "orderByKey": order, "orderByAsc": rising}
    return state | {"selectedColumns": list(widths), "columnOrder": list(layout), "columnWidths": layout}


def tables(factors: list[str]) -> list[View]:
    first = {f"params.`{key}`": 125 for key in ("scenario", "learner", *factors)}
    first |= {"metrics.`regret_mean`": 115, "metrics.`regret_se`": 100, "metrics.`gap_percent`": 115}
    chosen = {"params.`scale`": 80, "metrics.`effective_dimension`": 160, "tags.`tuned`": 180}
    progress = {"tags.`tuned`": 180, "tags.`state`": 100, "params.`seeds`": 80}
    results = _table('params.kind != "trial"', f"tags.`{ORDER}`", True, first | chosen)
    # Sorted by their start, MLflow would fold the trials away under their results.
    trials = _table('params.kind = "trial"', "attributes.end_time", False, first | progress)
    return [View(RESULTS, "Results", results), View(f"{OWN}trials", "Trials", trials)]


def _chart(scenario: str, name: str, condition: str, metric: str, chart: dict[str, Any]) -> View:
    """One chart that fills the page. MLflow adds one for every other metric, which the search hides."""
    section = {"uuid": "main", "name": scenario, "display": True, "isReordered": True}
    card = {"uuid": "chart", "metricSectionId": "main", "isGenerated": False, "deleted": False}
    state = {
        "searchFilter": f'tags.`{SCENARIO}` = "{slug(scenario)}" and {condition}',
        "orderByKey": "metrics.`regret_mean`",
        "orderByAsc": True,
        "runsHiddenMode": "SHOW_ALL",
        "isAccordionReordered": True,
        "chartsSearchFilter": f"^{metric}$",
        "compareRunSections": [section | {"columns": 1, "cardHeight": 490}],
        "compareRunCharts": [card | chart | {"runsCountToCompare": 1000}],
    }
    return View(f"{OWN}{slug(scenario)}.{slug(name.replace(' ', '-'))}", name, state, scenario)


def regret_curves(scenario: str) -> View:
    chart = {
        "type": "LINE",
        "metricKey": "regret",
        "xAxisKey": "step",
        "scaleType": "linear",
        "lineSmoothness": 0,
    }
    return _chart(scenario, "regret curves", 'params.kind = "result"', "regret", chart)


def regret_against(scenario: str, name: str, key: str, is_log: bool) -> View:
    across = {"key": log_key(name), "type": "METRIC"} if is_log else {"key": key, "type": "PARAM"}
    chart = {"type": "SCATTER", "xaxis": across, "yaxis": {"key": "regret_mean", "type": "METRIC"}}
    condition = f'params.kind = "trial" and params.`{key}` LIKE "%"'
    return _chart(scenario, f"against {name}", condition, "regret_mean", chart)
