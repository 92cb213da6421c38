"""Any scenario as a Gymnasium environment. Needs the `gym` extra.

Importing this registers the named scenarios, as in `gymnasium.make("exobench/inventory-1-v0")`.
"""

import gymnasium

from exobench.gym.exo_env import ExoEnv
from exobench.gym.feature_env import FeatureEnv
from exobench.gym.step_env import StepEnv
from exobench.problems import SCENARIOS, scenario

__all__ = ["ExoEnv", "FeatureEnv", "StepEnv"]


def make_named(name: str, feedback: str = "reward", render_mode: str | None = None) -> FeatureEnv | StepEnv:
    """The environment of the named scenario `name`, with that `feedback` and `render_mode`."""
    named = scenario(name, feedback)
    return (FeatureEnv if named.has_tables else StepEnv)(named, render_mode)


make_named.metadata = FeatureEnv.metadata  # type: ignore[attr-defined]  # `make` reads the render modes here

for _name in SCENARIOS:
    gymnasium.register(f"exobench/{_name}-v0", f"{__name__}:make_named", kwargs={"name": _name})
