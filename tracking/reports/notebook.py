"""What `tracking.load` returns: results and figures that also show themselves in a notebook."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exobench.errors import unknown
from exobench.wording import counted
from tracking.analysis import leaderboard
from tracking.analysis.frames import Results
from tracking.reports import html_report, page
from tracking.reports.appearance import Appearance
from tracking.reports.drawing import figure_files
from tracking.reports.drawing.chart import Chart
from tracking.reports.drawing.preview import preview
from tracking.reports.figures.overall import overall_charts
from tracking.reports.figures.scenario import scenario_charts

if TYPE_CHECKING:
    import matplotlib.figure

MOST_SHOWN = 4  # scenarios


@dataclass(frozen=True, repr=False)
class Figure:
    """One figure of the report. Get it from `results.figures()`, and `plot` or `save` it."""

    chart: Chart
    appearance: Appearance = field(default_factory=Appearance)
    learners: tuple[str, ...] = ()  # all those of the sweep

    def plot(
        self,
        ax: Any = None,
        *,
        width: float | None = None,
        height: float | None = None,
        labels: Mapping[str, str] | None = None,
        colors: Mapping[str, Any] | None = None,
    ) -> "matplotlib.figure.Figure":
        """Draw the figure with Matplotlib, in your current style, so that you can adjust it.

        Args:
            ax: The axes to draw on, or a list of one for each panel. By default, those of a new figure.
            width: The width of a new figure, in inches. By default it fits a column or a page.
            height: Its height, in inches.
            labels: The text to show in place of a learner's name, a key, or the whole label of an axis.
            colors: Matplotlib colours, by a learner's name or the label of another line.

        Returns:
            The Matplotlib figure. Its `axes` are the panels, and `savefig` writes it in any format.
        """
        appearance = self.appearance.overridden(width, labels)
        chart = self._restyled(appearance, colors)
        figure_files.import_matplotlib()
        from tracking.reports.drawing import plotting

        if ax is None:
            return plotting.new_figure(chart, appearance.width, height)
        return plotting.draw_on(chart, ax)

    def save(
        self,
        stem: str | PathLike[str],
        *,
        width: float | None = None,
        labels: Mapping[str, str] | None = None,
        colors: Mapping[str, Any] | None = None,
    ) -> None:
        """Save the figure in the report's style, as PNG with a title and as PDF without one.

        Args:
            stem: The path of both files, without `.png` or `.pdf`.
            width: As for `plot`.
            labels: As for `plot`.
            colors: As for `plot`.
        """
        path = Path(stem)
        if path.suffix in (".png", ".pdf"):
            path = path.with_suffix("")
        appearance = self.appearance.overridden(width, labels)
        figure_files.save({path: self._restyled(appearance, colors)}, appearance.width)

    def _restyled(self, appearance: Appearance, colors: Mapping[str, Any] | None = None) -> Chart:
        names = [*self.learners, *(line.label for line in self.chart.legend() if not line.learner)]
        for name in colors or ():
            if name not in names:
                raise unknown("learner or line", name, names)
        return self.chart.restyled(appearance.relabel, colors)

    def __repr__(self) -> str:
        return f"<Figure {self.chart.title}>"

    def _repr_svg_(self) -> str:
        return preview(self._restyled(self.appearance))


class ShownResults(Results):
    """A finished sweep's results, as pandas data frames and figures. Get one from `tracking.load`."""

    def figures(self, scenario: str | None = None) -> dict[str, Figure]:
        """Get the figures of the report.

        Args:
            scenario: A scenario's name, for its own figures. By default, those that span scenarios.

        Returns:
            The figures, by the names of their files, such as "regret" or "vary.shop.lead_time".
        """
        if scenario is None:
            charts = overall_charts(self, leaderboard.leaderboards(self))
        else:
            self.finished_pairs(scenario)  # refuses an unknown name
            charts = scenario_charts(self, self.manifest.scenario(scenario))
        appearance = Appearance.of(self.manifest)
        learners = tuple(self.manifest.learners)
        return {name: Figure(chart, appearance, learners) for name, chart in charts.items()}

    def __repr__(self) -> str:
        scenarios = counted(len(self.manifest.scenarios), "scenario")
        learners = counted(len(self.manifest.learners), "learner")
        return f"<Results of {self.manifest.name}: {scenarios} and {learners}, in {self.folder.path}>"

    def _repr_html_(self) -> str:
        boards = leaderboard.leaderboards(self)
        shown = self.manifest.scenarios[:MOST_SHOWN]
        by_scenario = [scenario_charts(self, scenario) for scenario in shown]
        return page.render(
            "notebook.html",
            Appearance.of(self.manifest),
            **html_report.summary(self, boards, overall_charts(self, boards), MOST_SHOWN),
            curves=[next(iter(charts.values())) for charts in by_scenario if charts],
            left_out=len(self.manifest.scenarios) - len(shown),
            report=self.folder.path / "report.html",
        )
