"""Trajectories cut into segments, each predicted from a start state of its own."""

from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np
from scipy.linalg.lapack import dtbtrs

from twin.core.arrays import Array, Mask
from twin.identification.system.learnable import Learnable
from twin.iph.interpolation import between_rows
from twin.readers.trajectories import Experiment


class Shooting:
    """Segments of at most `steps` rows, with `substeps` Runge–Kutta steps from one row to the next.

    Arrays have a row for each of the trajectories' rows, but a *course* has one for each substep.

    Attributes:
        firsts: The row at which each segment begins.
        segment: The segment of each row.
        count: The number of readings.
    """

    def __init__(self, learnable: Learnable, experiment: Experiment, steps: int, substeps: int) -> None:
        self.learnable, self.experiment, self.steps, self.substeps = learnable, experiment, steps, substeps
        readings, self.drive = experiment.stacked()
        runs = experiment.split(np.arange(len(readings)))
        self.firsts = np.array([part[0] for rows in runs for part in np.array_split(rows, -(-len(rows) // steps))])
        self.segment = np.searchsorted(self.firsts, np.arange(len(readings)), side="right") - 1
        spread = np.nanstd(readings, axis=0)
        self._readings, self._weights = np.nan_to_num(readings), ~np.isnan(readings) / np.where(spread > 0, spread, 1.0)

        system, self._h = experiment.system, experiment.dt / substeps
        shares = ((np.arange(substeps)[:, None] + [0, 0.5, 1]) / substeps).ravel()
        drives = [
            between_rows(run.drive, system.drives, system.interpolation, shares) for run in experiment.trajectories
        ]
        self._drives = np.vstack(drives).reshape(len(readings) * substeps, 3 * learnable.drives)
        self._rows = np.hstack([self._drives, np.zeros((len(self._drives), 1 + len(learnable.x_low)))])
        self._is_first = self._rows[:, 3 * learnable.drives]
        self._is_first[self.firsts * substeps] = 1

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self._weights))

    def reading(self, rows: Mask) -> Self:
        """The same, with only the readings of the rows for which `rows` is true."""
        some = copy(self)
        some._weights = self._weights * rows[:, None]
        return some

    def course(self, theta: Array, starts: Array) -> Array:
        """The state at the beginning of every substep."""
        n = starts.shape[1]
        self._rows[self.firsts * self.substeps, -n:] = starts
        return self.learnable.traces.run(starts[0], self._rows, np.r_[self.learnable.values(theta), self._h])[:, n:]

    def errors(self, theta: Array, course: Array) -> Array:
        """Predictions minus readings, in standard deviations of each output; zero where nothing was read."""
        points = np.hstack([course[:: self.substeps], self.drive])
        return (self.learnable.traces.outputs(points, self.learnable.values(theta)) - self._readings) * self._weights

    def jacobians(self, theta: Array, course: Array) -> Iterator[tuple[slice, Array]]:
        """For blocks of rows, the slopes of the errors against theta and then the segment's start.

        The slopes of each substep are found for a whole block at once. Chaining them, S' = A S + B,
        is then one banded triangular solve.
        """
        traces, substeps, n, P = self.learnable.traces, self.substeps, course.shape[1], len(theta)
        values = self.learnable.values(theta)
        by_theta = np.r_[np.where(self.learnable.signs != 0, values, 1.0), np.ones(n)]
        size, carried = max(1, traces.step_slopes.block // substeps), np.zeros((n, P + n))
        for first in range(0, len(self.drive), size):
            rows, fine = slice(first, first + size), slice(first * substeps, (first + size) * substeps)
            local = traces.step_slopes(np.hstack([course[fine], self._drives[fine]]), np.r_[values, self._h])
            chain, carried = _chained(_finite(local).reshape(-1, n, P + n), self._is_first[fine] > 0, carried)
            shown = _finite(traces.output_slopes(np.hstack([course[fine][::substeps], self.drive[rows]]), values))
            shown = shown.reshape(len(shown), -1, P + n)
            jacobian = shown[..., P:] @ np.ascontiguousarray(chain[::substeps])
            jacobian[..., :P] += shown[..., :P]
            yield rows, _finite(jacobian * by_theta * self._weights[rows, :, None])


def _finite(slopes: Array) -> Array:
    return slopes if np.isfinite(slopes.sum()) else np.nan_to_num(slopes, posinf=0, neginf=0)


def _chained(local: Array, is_first: Mask, carried: Array) -> tuple[Array, Array]:
    """S before each substep, and after the last. `local` holds each [B, A], and S is [0, I] where `is_first`."""
    count, n, width = local.shape
    P, goes_on = width - n, ~np.append(is_first, False)
    sources = np.zeros((width, count + 1, n))  # LAPACK takes each column whole
    sources[:, 0], sources[:P, 1:] = carried.T, local[..., :P].transpose(2, 0, 1)
    sources[:, ~goes_on] = np.eye(width, n, -P)[:, None]
    band, (i, j) = np.zeros((count + 1, n, 2 * n)), np.indices((n, n))
    band[:-1, j, n + i - j] = -local[..., P:] * goes_on[1:, None, None]
    solved, _ = dtbtrs(band.reshape(-1, 2 * n).T, sources.reshape(width, -1).T, uplo="L", diag="U", overwrite_b=True)
    chain = solved.T.reshape(width, count + 1, n).transpose(1, 2, 0)
    return chain[:-1], chain[-1]
