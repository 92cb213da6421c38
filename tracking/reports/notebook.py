"""Results that show themselves in a notebook."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from exobench.wording import counted
from tracking.analysis import leaderboard
from tracking.analysis.frames import Results
from tracking.reports import html_report, page
from tracking.reports.appearance import Appearance
from tracking.reports.drawing import figure_files
from tracking.reports.drawing.chart import Chart
from tracking.reports.drawing.svg import svg
from tracking.reports.figures.overall import overall_charts
from tracking.reports.figures.scenario import scenario_charts

MOST_SHOWN = 4  # scenarios


@dataclass(frozen=True, repr=False)
class Figure:
    chart: Chart

    def save(self, stem: str | PathLike[str]) -> None:
        """As `stem`.png and `stem`.pdf."""
        path = Path(stem)
        figure_files.save({path.with_suffix("") if path.suffix in (".png", ".pdf") else path: self.chart})

    def __repr__(self) -> str:
        return f"<Figure {self.chart.title}>"

    def _repr_svg_(self) -> str:
        return svg(self.chart)


class ShownResults(Results):
    def figures(self, scenario: str | None = None) -> dict[str, Figure]:
        """A scenario's figures, or those that span scenarios, by the names of their files."""
        if scenario is None:
            charts = overall_charts(self, leaderboard.rank(self))
        else:
            self.finished_pairs(scenario)  # refuses an unknown name
            charts = scenario_charts(self, self.manifest.scenario(scenario))
        return {name: Figure(chart) for name, chart in charts.items()}

    def __repr__(self) -> str:
        sizes = (
            counted(len(self.manifest.scenarios), "scenario"),
            counted(len(self.manifest.learners), "learner"),
        )
        return f"<Results of {self.manifest.name}: {' and '.join(sizes)}, in {self.folder.path}>"

    def _repr_html_(self) -> str:
        board, first = leaderboard.rank(self), self.manifest.scenarios[:MOST_SHOWN]
        charts = [scenario_charts(self, scenario) for scenario in first]
        return page.render(
            "notebook.html",
            Appearance.of(self.manifest),
            **html_report.summary(self, board, overall_charts(self, board), MOST_SHOWN),
            curves=[own["regret"] for own in charts if "regret" in own],
            left_out=len(self.manifest.scenarios) - len(first),
            report=self.folder.path / "report.html",
        )
