"""Arranges the sets of x that steps can reveal as a tree, in which each set is a child of a larger one.

A step often shows only that x lay in some set, such as "demand was at least 5". Where any two such sets are
nested or disjoint, a Dirichlet prior has an exact posterior: each node of the tree splits its probability
among its children by a Dirichlet distribution of its own. A set that partly overlaps another has no node, and
the learner handles it by Gibbs sampling.
"""

from typing import NamedTuple

import numpy as np

CROSSING = -1  # in place of a node, for a set that partly overlaps one in the tree


class SetTree(NamedTuple):
    """Sets of values of x, and the tree of those that nest.

    Attributes:
        members: Whether each set holds each value, [set, x].
        node_of: Each set's node, or `CROSSING`, [set].
        parent: Each node's parent, [node]. The first nodes are the single values of x. A child comes before
            its parent, and the last node is the root, which is its own parent.
    """

    members: np.ndarray
    node_of: np.ndarray
    parent: np.ndarray


def set_tree(members: np.ndarray) -> SetTree:
    """Build the tree from the smallest set up. Of two sets that partly overlap, the larger is left out.

    Args:
        members: Booleans that say whether each set holds each value, [set, x].

    Returns:
        The sets with their tree.
    """
    n_values = members.shape[1]
    sizes = members.sum(axis=1)
    node_of = np.full(len(members), CROSSING)
    parent = list(range(n_values))  # a node is its own parent until a larger set takes it in
    outermost = np.arange(n_values)  # for each x, the largest node so far that holds it
    for index in np.argsort(sizes, kind="stable"):
        inside = members[index]
        if sizes[index] == 1:
            node_of[index] = inside.argmax()
        elif not np.isin(outermost[~inside], outermost[inside]).any():  # the set splits no node
            node = len(parent)
            parent.append(node)
            for child in outermost[inside]:
                parent[child] = node
            node_of[index] = node
            outermost[inside] = node
    root = len(parent)
    parent.append(root)
    for child in outermost:
        parent[child] = root
    return SetTree(members, node_of, np.array(parent))
