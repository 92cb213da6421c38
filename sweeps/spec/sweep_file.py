"""The top-level keys of a sweep file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sweeps.spec.schema import Count, Keys, Name, Whole

DEFAULT_TRIALS = 40
# How a scenario is run. Each key may stand at the top of a sweep or in a scenario.
RUN_KEYS: dict[str, Any] = {
    "evaluation": Literal["exact", "simulation"] | None,
    "paths": Count | None,
    "periods": Count | None,
    "update_every": Count | None,
    "against": str | None,
}


class SearchOptions(Keys):
    """The key `search`: how learners are tuned."""

    objective: Literal["regret", "final"] = "regret"
    refine: Annotated[Whole, Field(ge=0, le=1000)] = 0
    prune: bool = False
    sampler: Literal["grid", "tpe", "random", "qmc"] = "grid"
    trials: Annotated[Whole, Field(ge=1, le=10_000)] | None = None

    @model_validator(mode="after")
    def _check_budget(self) -> Self:
        if self.sampler == "grid" and self.trials:
            raise ValueError("given a `sampler` (tpe, random or qmc) to spend `trials`")
        if self.sampler != "grid" and self.refine:
            raise ValueError(f"without `refine`, which follows a grid. Give {self.sampler} more `trials`")
        if self.sampler != "grid":
            self.trials = self.trials or DEFAULT_TRIALS
        return self


class ReportOptions(Keys):
    """The key `report`: how saved figures and tables look. It changes no result."""

    width: Annotated[float, Field(ge=2, le=30)] | None = None  # of each saved figure, in inches
    labels: dict[str, Name] = {}  # the text to show in place of a key, a learner's name or an axis label
    rank_apart: bool = False  # whether learners that are shown x are ranked apart from the others


class SweepFile(Keys):
    """A whole sweep. The entries of its lists are checked elsewhere."""

    name: Name
    episodes: Count = 500
    seeds: Count = 100
    seed: Annotated[Whole, Field(ge=0)] = 0
    scenarios: Annotated[list[Any], Field(min_length=1)]
    tuning_scenarios: list[Any] = []
    learners: list[Any] = []
    evaluation: Literal["exact", "simulation"] | None = None
    paths: Count | None = None
    periods: Count | None = None
    update_every: Count | None = None
    against: str | None = None
    search: SearchOptions = SearchOptions()
    report: ReportOptions = ReportOptions()

    def run_options(self) -> dict[str, Any]:
        """Those of the `RUN_KEYS` that are given."""
        return self.model_dump(include=set(RUN_KEYS), exclude_none=True)
