"""Ranks and the reduced basis, against the information matrices built in full."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from exobench import Model
from exobench.tabular.information import alike_sets, ranks, reduced_basis
from tests import reference
from tests.core.cases import cases

models = cases(exogenous=12).map(lambda case: case.scenario.model)


@given(models)
def test_ranks(model):
    transition = np.linalg.matrix_rank(reference.transition_matrix(model.next_state))
    reward = np.linalg.matrix_rank(reference.reward_matrix(model.reward))
    assert ranks(model) == (transition, reward, max(transition, reward))


@given(models)
def test_the_basis_is_orthonormal_and_spans_both_matrices(model):
    basis, expected = reduced_basis(model), reference.stacked_basis(reference.Tables(model))
    np.testing.assert_allclose(basis @ basis.T, np.eye(len(expected)), atol=1e-10)
    np.testing.assert_allclose(basis.T @ basis, expected.T @ expected, atol=1e-10)


def test_the_basis_can_be_larger_than_the_effective_dimension():
    # Moves tell x = 0 from the rest, and rewards tell apart those others.
    next_state, reward = [[[0, 1, 1, 1]], [[0, 1, 1, 1]]], [[[0, 1, 0, 0]], [[0, 0, 1, 0]]]
    model = Model(next_state=next_state, reward=reward, horizon=1)
    assert ranks(model).effective_dimension == 2
    assert len(reduced_basis(model)) == 4


def test_rewards_of_zero_have_rank_zero():
    model = Model(next_state=np.zeros((1, 1, 3), int), reward=np.zeros((1, 1, 3)), horizon=1)
    assert ranks(model) == (1, 0, 1)


@given(models, st.booleans())
def test_each_value_is_in_the_set_of_those_with_the_same_outcome(model, with_reward):
    tables = [model.next_state, model.reward][: 1 + with_reward]
    members, set_of = alike_sets(*tables)
    same = np.all([table[..., None] == table[..., None, :] for table in tables], axis=0)
    assert np.array_equal(members[set_of], same)
    assert len(np.unique(members, axis=0)) == len(members)
