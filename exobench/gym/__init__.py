"""Any scenario as a Gymnasium environment. Needs the `gym` extra.

Importing this registers the named scenarios, as in `gymnasium.make("exobench/inventory-1-v0")`.
"""

import gymnasium

from exobench.gym.exo_env import ExoEnv
from exobench.gym.feature_env import FeatureEnv
from exobench.problems import SCENARIOS, scenario

__all__ = ["ExoEnv", "FeatureEnv"]


def make_named(name: str, feedback: str = "reward", render_mode: str | None = None) -> FeatureEnv:
    """The environment of the named scenario `name`, with that `feedback` and `render_mode`."""
    return FeatureEnv(scenario(name, feedback), render_mode)


make_named.metadata = FeatureEnv.metadata  # type: ignore[attr-defined]  # `make` reads the render modes here

for _name in SCENARIOS:
    gymnasium.register(f"exobench/{_name}-v0", f"{__name__}:make_named", kwargs={"name": _name})
