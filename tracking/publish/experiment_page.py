"""The experiment's own page in MLflow: its saved views, and a description that links to them.

All of these are tags of the experiment. Whatever a user has written in them is kept.
"""

import re
from collections import defaultdict
from itertools import accumulate

from tracking.publish.contents import views
from tracking.publish.contents.markdown import plain_text
from tracking.publish.contents.runs import RunBuilder
from tracking.publish.stores.base import Store, experiment_marker
from tracking.publish.tags import DESCRIPTION
from tracking.publish.user_edits import UserText
from tracking.store.manifest import TUNING_SCENARIOS, PairRecord, TrialRecord

_EXPERIMENT_KIND = "mlflow.experimentKind"
_SEPARATOR = " · "
_MORE_CHARTS = "Each result's page links to its scenario's charts."

# The generated part of the description: links to our views and to the leaderboard, and nothing else.
_VIEW_LINK = rf"\[(?:\\.|[^]\\])*\]\(#/experiments/\w+/runs\?[^)]*={views.KEY_PREFIX}[^)]*\)"
_PART = (
    rf"(?:[^·\n]*?: )?{_VIEW_LINK}(?:, {_VIEW_LINK})*"
    rf"|\[Leaderboard\]\(#/experiments/\w+/runs/\w+\)|{re.escape(_MORE_CHARTS)}"
)
_GENERATED = re.compile(rf"{_VIEW_LINK}(?:{_SEPARATOR}(?:{_PART}))+")


class ExperimentPage:
    """Keeps the experiment's tags up to date.

    Args:
        store: The store, with its experiment open.
        builder: Knows the sweep's scenarios and their charts.
        name: The name of the sweep's experiment, before any renaming by the user.
        stored: The tags that the experiment has now.
    """

    def __init__(self, store: Store, builder: RunBuilder, name: str, stored: dict[str, str]) -> None:
        self._store = store
        self._builder = builder
        self._stored = stored
        self._views: dict[str, views.View] = {}
        self._has_new_views = False
        self._regrets: dict[str, list[float]] = defaultdict(list)  # of each scenario's finished results
        self._charts_to_rescale: set[str] = set()
        self._set(*experiment_marker(store.folder_id, name))
        if _EXPERIMENT_KIND not in stored:
            self._set(_EXPERIMENT_KIND, "custom_model_development")  # any other kind hides the runs
        factors = dict.fromkeys(name for scenario in builder.manifest.scenarios for name in scenario.factors)
        for view in views.tables(
            [builder.setting_keys.get(factor, factor) for factor in factors], builder.manifest.scenarios
        ):
            self._add(view, overwrite=views.is_unedited_table(stored.get(view.tag_key, ""), view))

    def add_charts(self, pair: PairRecord, trial: TrialRecord) -> None:
        """Add the charts that show `trial` of `pair`, unless they are there already."""
        charts = self._builder.charts(pair, trial)
        for view in charts:
            is_curves = view is charts[0] and pair.scenario != TUNING_SCENARIOS
            self._add(view, overwrite=not is_curves)  # `update` fits the curves' axes to the results

    def add_result(self, pair: PairRecord) -> None:
        """Add the charts of the finished `pair`, and take its regret into account for their axes."""
        self.add_charts(pair, pair.result)
        if pair.result.estimate and not pair.not_trained and pair.scenario != TUNING_SCENARIOS:
            self._regrets[pair.scenario].append(pair.result.estimate.regret_mean)
            self._charts_to_rescale.add(pair.scenario)

    def update(self) -> None:
        """Bring the charts' axes and the description's links up to date, while the sweep runs."""
        self._rescale_charts()
        if self._has_new_views:
            self._describe([])
            self._has_new_views = False

    def finish(self, summary_id: str) -> None:
        """Add a link to the summary run, whose id is `summary_id`, and remove the views of earlier plans."""
        self._rescale_charts()
        self._describe([f"[Leaderboard](#/experiments/{self._store.experiment_id}/runs/{summary_id})"])
        if not self._store.is_shared:  # on a server, the other views may belong to other folders
            for key in self._stored.keys() - {view.tag_key for view in self._views.values()}:
                if key.startswith(views.TAG_PREFIX + views.KEY_PREFIX):
                    self._store.set_experiment_tag(key, None)

    def _set(self, key: str, value: str) -> None:
        if self._stored.get(key) != value:
            self._store.set_experiment_tag(key, value)
            self._stored[key] = value

    def _add(self, view: views.View, overwrite: bool) -> None:
        if view.key not in self._views:
            self._views[view.key] = view
            is_new = view.tag_key not in self._stored
            self._has_new_views |= is_new
            if is_new or overwrite:
                self._set(view.tag_key, view.tag_value())

    def _rescale_charts(self) -> None:
        while self._charts_to_rescale:
            scenario = self._builder.manifest.scenario(self._charts_to_rescale.pop())
            view = views.regret_curves(scenario.name, scenario.length, self._regrets[scenario.name])
            self._set(view.tag_key, view.tag_value())

    def _describe(self, further_links: list[str]) -> None:
        # Read it again: the user may have edited it while the sweep was running.
        self._stored[DESCRIPTION] = self._store.experiment_tags().get(DESCRIPTION, "")
        user_text = _user_text(self._stored[DESCRIPTION])
        if user_text.replaces_generated:
            return
        room = self._store.max_description_length - len(user_text.around(_MORE_CHARTS))
        parts = self._description_parts(further_links)
        fitting = sum(end < room for end in accumulate(len(part) + len(_SEPARATOR) for part in parts))
        if fitting < len(parts):
            parts[fitting:] = [_MORE_CHARTS]
        if fitting:
            self._set(DESCRIPTION, user_text.around(_SEPARATOR.join(parts)))

    def _description_parts(self, further_links: list[str]) -> list[str]:
        links: dict[str | None, list[str]] = {name: [] for name in (None, *self._builder.scenario_numbers)}
        for view in self._views.values():
            links[view.scenario].append(view.link(self._store.experiment_id))
        tables = links.pop(None)
        charts = [f"{plain_text(str(name))}: {', '.join(each)}" for name, each in links.items() if each]
        return [*tables, *further_links, *charts]


def _user_text(description: str) -> UserText:
    if generated := _GENERATED.search(description):
        return UserText(description[: generated.start()].strip(), description[generated.end() :].strip())
    return UserText(description, replaces_generated=bool(description))
