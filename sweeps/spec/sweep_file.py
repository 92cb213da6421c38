"""The top-level keys of a sweep file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from sweeps.spec.schema import Count, Keys, Name, Whole


class SearchOptions(Keys):
    objective: Literal["regret", "final"] = "regret"
    refine: Annotated[Whole, Field(ge=0, le=1000)] = 0
    prune: bool = False


class SweepFile(Keys):
    name: Name
    episodes: Count = 500
    seeds: Count = 100
    seed: Annotated[Whole, Field(ge=0)] = 0
    scenarios: Annotated[list[Any], Field(min_length=1)]
    learners: list[Any] = []
    search: SearchOptions = SearchOptions()
