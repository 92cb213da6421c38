"""An observation as a picture, for the render mode "rgb_array"."""

import gymnasium
import numpy as np

HEIGHT = 96  # pixels
SLOT = 16  # the width of a bar with its gap
BAR_COLOUR = (31, 119, 180)


def bar_chart(observation: np.ndarray, space: gymnasium.Space) -> np.ndarray:
    """uint8 [row, column, colour]: a bar for each entry of `observation`, between its bounds in `space`."""
    if isinstance(space, gymnasium.spaces.Box):
        shares = (observation - space.low) / (space.high - space.low)
    else:
        assert isinstance(space, gymnasium.spaces.MultiDiscrete)
        shares = observation / np.maximum(space.nvec - 1, 1)
    picture = np.full((HEIGHT, SLOT * len(shares), 3), 255, dtype=np.uint8)
    for entry, share in enumerate(shares):
        top = round((HEIGHT - 1) * (1 - float(share)))
        picture[top:, SLOT * entry + 2 : SLOT * (entry + 1) - 2] = BAR_COLOUR
    return picture
