"""The posterior over the law of x, when an observation only says that x lay in some set.

Sales of 3 from a stock of 3, for example, say that demand was 3 or more. Sets that are nested or disjoint
form a tree, and on a tree the posterior is conjugate: each branching has its own Dirichlet distribution.
A set that cuts across the tree is called a crossing set, and its count must be shared among its members.

The tree is given as the three arrays of `learners.shared.set_tree.SetTree`:

- `members[set, x]` is true where the set holds x.
- `node_of[set]` is the set's node, or negative for a crossing set.
- `parent[node]`. The leaves, which are the values of x, come first. Children precede their parents, and the
  root is last.
"""

import numpy as np

from exobench.compiling import compiled

TINY = 1e-300  # added to a weight that may underflow to 0, so that no ratio is 0 / 0


@compiled
def draw_laws(
    rng: np.random.Generator,
    members: np.ndarray,
    node_of: np.ndarray,
    parent: np.ndarray,
    counts: np.ndarray,
    prior: float,
    sharpness: float,
    laws: np.ndarray,
) -> None:
    """Draw a law for each context from its posterior. With crossing sets, this is one step of Gibbs sampling.

    Args:
        rng: The seed's random generator.
        members, node_of, parent: The tree. See the top of this file.
        counts: `[context, set]`: how often x was seen to lie in each set.
        prior: The pseudo-observations of each value of x.
        sharpness: A factor on all counts. 1 gives the posterior, and more gives draws nearer to its mean.
        laws: `[context, x]`: the previous draws, which are replaced by the new ones.
    """
    n_exogenous = laws.shape[1]
    root = len(parent) - 1
    for context in range(len(laws)):
        law = laws[context]
        mass = np.zeros(root + 1)
        mass[:n_exogenous] = prior
        for index, count in enumerate(counts[context]):
            if node_of[index] >= 0:
                mass[node_of[index]] += count
            elif count > 0:  # share a crossing set's count by a multinomial draw from the previous law
                inside = np.flatnonzero(members[index])
                for position, x in enumerate(inside):
                    share = (law[x] + TINY) / (law[inside[position:]].sum() + TINY)
                    drawn = count if share >= 1 else rng.binomial(count, share)
                    mass[x] += drawn
                    count -= drawn

        # Gamma variables, divided by their sum over siblings, are a Dirichlet draw for each branching.
        weight = np.ones(root + 1)
        children_weight = np.zeros(root + 1)
        for node in range(root):
            mass[parent[node]] += mass[node]
            weight[node] = rng.standard_gamma(sharpness * mass[node]) + TINY
            children_weight[parent[node]] += weight[node]
        for node in range(root - 1, -1, -1):
            weight[node] *= weight[parent[node]] / children_weight[parent[node]]
        for leaf in range(n_exogenous):
            law[leaf] = weight[leaf]


@compiled
def node_masses(
    members: np.ndarray,
    node_of: np.ndarray,
    parent: np.ndarray,
    counts: np.ndarray,
    prior: np.ndarray,
    guess: np.ndarray,
) -> np.ndarray:
    """Count the observations, real and prior, that fell within each node of the tree, for several laws.

    Args:
        members, node_of, parent: The tree. See the top of this file.
        counts: `[law, set]`: how often x was seen to lie in each set.
        prior: `[law, x]`: the pseudo-observations of each value of x.
        guess: `[law, x]`: the probabilities in proportion to which a crossing set's count is shared.

    Returns:
        The totals `[law, node]`, which are the parameters of the branchings' Dirichlet distributions.
    """
    n_exogenous = prior.shape[1]
    masses = np.zeros((len(prior), len(parent)))
    for law in range(len(prior)):
        for x in range(n_exogenous):
            masses[law, x] = prior[law, x]
        for index in range(len(members)):
            if node_of[index] >= 0:
                masses[law, node_of[index]] += counts[law, index]
            elif counts[law, index] > 0:
                inside = 0.0
                for x in range(n_exogenous):
                    inside += members[index, x] * guess[law, x]
                for x in range(n_exogenous):
                    masses[law, x] += counts[law, index] * members[index, x] * guess[law, x] / inside
        for node in range(len(parent) - 1):
            masses[law, parent[node]] += masses[law, node]
    return masses


@compiled
def leaf_chances(parent: np.ndarray, weights: np.ndarray, n_exogenous: int) -> np.ndarray:
    """Find the probability of each leaf, on a walk from the root that picks each child by its weight.

    Args:
        parent: The tree. See the top of this file.
        weights: `[law, node]`. With `node_masses`, the result is the posterior mean.
        n_exogenous: The number of leaves.

    Returns:
        The laws `[law, x]`.
    """
    root = len(parent) - 1
    laws = np.empty((len(weights), n_exogenous))
    probability = np.ones(root + 1)
    children_weight = np.empty(root + 1)
    for law in range(len(weights)):
        children_weight[:] = 0.0
        for node in range(root):
            children_weight[parent[node]] += weights[law, node]
        for node in range(root - 1, -1, -1):
            probability[node] = probability[parent[node]] * weights[law, node] / children_weight[parent[node]]
        for x in range(n_exogenous):
            laws[law, x] = probability[x]
    return laws
