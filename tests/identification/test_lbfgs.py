import numpy as np
import pytest
import torch

from twin.identification.lbfgs import Search


def test_the_direction_is_that_of_the_dense_bfgs_update():
    root, gradient = np.random.default_rng(0).normal(size=(8, 8)), np.arange(8.0)
    search = Search(np.ones(8)).descend(lambda x: (torch.from_numpy(root) @ x).cosh().sum(), 5, lambda _: None)
    assert len(search._pairs) == 5
    _, change, curvature = search._pairs[-1]
    inverse = np.eye(8) * curvature / (change @ change)
    for step, change, curvature in search._pairs:
        left = np.eye(8) - np.outer(step, change) / curvature
        inverse = left @ inverse @ left.T + np.outer(step, step) / curvature
    assert search._direction(gradient) == pytest.approx(-inverse @ gradient)
