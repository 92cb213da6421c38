"""The experiment's own tags: its kind, its saved views, and a description that links to them."""

from itertools import accumulate

from tracking.publish.contents import views
from tracking.publish.contents.runs import RunPlanner
from tracking.publish.stores.base import NOTE, Store
from tracking.reports.tables.table import markdown_text

MOST_LENGTH = 19_000  # of a tag of the experiment


class FrontPage:
    def __init__(self, store: Store, planner: RunPlanner, stored: dict[str, str]) -> None:
        self.store, self.planner, self.stored = store, planner, stored
        self.views: dict[str, views.View] = {}
        self.has_news = False
        self._set("mlflow.experimentKind", "custom_model_development")  # any other kind hides runs
        factors = dict.fromkeys(name for scenario in planner.manifest.scenarios for name in scenario.factors)
        self.add(views.tables([planner.setting_keys.get(name, name) for name in factors]))

    def _set(self, key: str, value: str) -> None:
        if self.stored.get(key) != value:
            self.store.tag_experiment(key, value)
            self.stored[key] = value

    def add(self, wanted: list[views.View]) -> None:
        for view in wanted:
            if view.key not in self.views:
                self.views[view.key] = view
                self.has_news |= views.TAG + view.key not in self.stored
                self._set(views.TAG + view.key, view.tag_value())

    def update(self) -> None:
        if self.has_news:
            self._describe([])
            self.has_news = False

    def finish(self, summary: str) -> None:
        self._describe([f"[Leaderboard](#/experiments/{self.store.experiment}/runs/{summary})"])
        if not self.store.is_shared:  # where other folders may have views
            wanted = {views.TAG + key for key in self.views}
            for key in self.stored.keys() - wanted:
                if key.startswith(views.TAG + views.OWN):
                    self.store.tag_experiment(key, None)

    def _describe(self, last_tables: list[str]) -> None:
        links: dict[str | None, list[str]] = {place: [] for place in (None, *self.planner.places)}
        for view in self.views.values():
            links[view.scenario].append(view.link(self.store.experiment))
        parts = [*links.pop(None), *last_tables]
        parts += [f"{markdown_text(str(name))}: {', '.join(each)}" for name, each in links.items() if each]
        fitting = sum(length < MOST_LENGTH for length in accumulate(len(part) + 3 for part in parts))
        if fitting < len(parts):
            parts[fitting:] = ["Each result's page links to its scenario's charts."]
        if (self.stored.get(NOTE) or parts[0]).startswith(parts[0]):  # else somebody has written their own
            self._set(NOTE, " · ".join(parts))
