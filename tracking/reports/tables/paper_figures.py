"""The final costs and rewards printed by Wan, Sinclair, Shah and Wainwright (arXiv 2409.14557).

They are sample means after 500 episodes. The paper gives no demand laws, so ours only approximate its own.
"""

from tracking.store.manifest import Manifest, ScenarioRecord

_SCENARIOS = [*(f"inventory-{number}" for number in range(1, 7)), "airline-1", "airline-2"]
_FIGURES: dict[str, list[float | None]] = {
    "optimal": [110.1, 7.5, 9.6, 78.3, 16.8, 102.9, 3.37, 19.44],
    "best_base_stock": [130.06, 7.5, 9.6, 78.3, 30.0, 134.2, None, None],
    "plug-in": [110.1, 8.1, 10.8, 78.3, 16.8, 128.4, 3.31, 19.19],
    "plug-in-nh": [110.1, 7.9, 9.6, 78.3, 22.3, 128.0, 3.33, 19.44],
    "hf-ucrl": [110.2, 7.5, 9.6, 78.3, 18.1, 128.9, 2.62, 13.13],
    "ucrl": [110.1, 7.5, 9.6, 78.3, 16.8, 136.3, 2.84, 13.76],
    "online-base-stock": [136.2, 7.7, 10.2, 85.2, 38.0, 142.8, None, None],
    "q-learning": [170.1, 7.9, 10.4, 107.8, 27.9, 145.2, 3.20, 17.63],
    "random": [176.0, 21.5, 25.9, 197.1, 119.8, 143.5, 1.69, 8.90],
}


def published(manifest: Manifest, scenario: ScenarioRecord, row: str) -> float | None:
    """Look up a figure of the paper.

    Args:
        manifest: The sweep.
        scenario: One of its scenarios.
        row: A learner's name, or a reference policy's key.

    Returns:
        The figure, or None if the paper has none or the sweep is not called `paper`.
    """
    if manifest.name == "paper" and scenario.built_in and scenario.name in _SCENARIOS and row in _FIGURES:
        return _FIGURES[row][_SCENARIOS.index(scenario.name)]
    return None
