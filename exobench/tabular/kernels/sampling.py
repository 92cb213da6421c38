"""Drawing actions from a policy's probabilities."""

import numpy as np

from exobench.compiling import compiled


@compiled
def draw_actions(probabilities: np.ndarray, node_stage: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Draw an action for every node, by inverting the distribution function of its probabilities.

    The nodes of a stage share one uniform number, since an episode visits only one of them.

    Args:
        probabilities: `[seed, node, action]`: the randomised policies.
        node_stage: `[node]`: the stage of each node.
        uniforms: `[seed, stage]`: random numbers in [0, 1).

    Returns:
        The actions `[seed, node]`.
    """
    actions = np.zeros(probabilities.shape[:2], np.int32)
    for seed, node in np.ndindex(actions.shape):
        stage = min(node_stage[node], uniforms.shape[1] - 1)  # an end node's action is never used
        remaining = uniforms[seed, stage]
        for action, probability in enumerate(probabilities[seed, node]):
            if probability > 0 and remaining >= 0:  # so rounding never picks an action of probability 0
                actions[seed, node] = action
            remaining -= probability
    return actions
