"""The sets of x that steps reveal, as a tree where they nest. On it, a Dirichlet prior stays exact."""

from typing import NamedTuple

import numpy as np

CROSSING = -1


class SetTree(NamedTuple):
    members: np.ndarray  # [set, x]
    node_of: np.ndarray  # [set] -> node of the tree, or CROSSING
    parent: np.ndarray  # [node]; the values of x come first, children before parents, and the root last


def set_tree(members: np.ndarray) -> SetTree:
    exogenous, sizes = members.shape[1], members.sum(axis=1)
    node_of, parent = np.full(len(members), CROSSING), list(range(exogenous))
    top = np.arange(exogenous)  # the largest node so far that holds each x
    for index in np.argsort(sizes, kind="stable"):
        inside = members[index]
        if sizes[index] == 1:
            node_of[index] = inside.argmax()
        elif not np.isin(top[~inside], top[inside]).any():
            node = node_of[index] = len(parent)
            parent = [node if child in top[inside] else above for child, above in enumerate(parent)] + [node]
            top[inside] = node
    root = len(parent)
    parent = [root if child == above else above for child, above in enumerate(parent)] + [root]
    return SetTree(members, node_of, np.array(parent))
