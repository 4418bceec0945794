import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_are

from twin.models.building.linear import scan, steady_covariance


@given(st.integers(1, 80), st.sampled_from([0, 0.1, 0.5]), st.booleans())
def test_the_scan_is_the_loop(rows, share_of_restarts, is_diagonal):
    rng = np.random.default_rng(rows)
    A, v, x = rng.normal(0, 0.4, (3, 3)), rng.normal(size=(rows, 3)), [np.zeros(3)]
    A, is_restart = A * np.eye(3) if is_diagonal else A, rng.random(rows) < share_of_restarts
    for push, restarts in zip(v, is_restart, strict=True):
        x.append(push if restarts else A @ x[-1] + push)
    assert scan(A.diagonal() if is_diagonal else A, v, np.flatnonzero(is_restart)) == pytest.approx(np.array(x[1:]))


@pytest.mark.parametrize("rates", [(0.5, 0.99, 0.9999), (0.0, 0.9, 1.0), (-0.9, 0.0, 0.85)])
def test_the_steady_covariance_is_scipys(rates):
    shapes, noise = np.random.default_rng(0).normal(size=(2, 3, 3))
    A, Q = shapes * rates @ np.linalg.inv(shapes), 1e-3 * noise @ noise.T
    expected = solve_discrete_are(A.T, np.eye(3, 2), Q, 0.01 * np.eye(2))
    assert steady_covariance(A, Q, 2, 0.01) == pytest.approx(expected, rel=1e-8)
