import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.models.building.linear import scan


@given(st.lists(st.booleans(), min_size=1, max_size=40))
def test_the_scan_is_the_loop(is_restart):
    rng = np.random.default_rng(0)
    A, v, x = rng.normal(0, 0.4, (3, 3)), rng.normal(size=(len(is_restart), 3)), [np.zeros(3)]
    for push, restarts in zip(v, is_restart, strict=True):
        x.append(push if restarts else A @ x[-1] + push)
    assert scan(A, v, np.flatnonzero(is_restart)) == pytest.approx(np.array(x[1:]))
