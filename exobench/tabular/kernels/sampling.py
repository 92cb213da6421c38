"""Drawing actions from a policy's probabilities."""

import numpy as np

from exobench.compiling import compiled


@compiled
def draw_actions(probabilities: np.ndarray, node_stage: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """[seed, node], from `probabilities[seed, node, action]` at `uniforms[seed, stage]`."""
    actions = np.zeros(probabilities.shape[:2], np.int32)
    for seed, node in np.ndindex(actions.shape):
        left = uniforms[seed, min(node_stage[node], uniforms.shape[1] - 1)]  # an end node's is never used
        for action, chance in enumerate(probabilities[seed, node]):
            if chance > 0 and left >= 0:  # so rounding never picks an action of probability 0
                actions[seed, node] = action
            left -= chance
    return actions
