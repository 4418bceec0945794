"""The best plan for a building, by the smallest program that provably gives it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from twin.controllers.building.program import Outlook, Plan, Program
from twin.models.building import BuildingModel
from twin.models.building.linear import scan
from twin.models.dynamics import Linearisation
from twin.operation.terms import Terms


class Planner:
    """Most days need only heating, only cooling or neither, which the course without any power gives away."""

    def __init__(
        self, model: BuildingModel, linear: Linearisation, steps: int, terms: Terms, *, tracking: bool = False
    ) -> None:
        self.terms, self._x0, self._A, self._heats = terms, model.x0, linear.A, model.u_max > 0
        self._new_program = partial(Program, model, linear, steps, terms, tracking=tracking)
        self._programs: dict[tuple[bytes, bool], Program] = {}

    def solve(self, outlook: Outlook) -> Plan | None:
        """The best plan, or None if there is none to be had."""
        pushes = outlook.pushes.copy()
        pushes[0] += self._A @ (outlook.x - self._x0)
        data = (pushes, outlook.lower_k, outlook.upper_k, outlook.prices_per_kwh, np.minimum(outlook.cap_w, 0))
        if not all(np.isfinite(values).all() for values in data):
            return None
        if outlook.setpoints_k is None and outlook.prices_per_kwh.min() >= 0:
            idle = scan(self._A, pushes) + self._x0
            zones = idle[:, : outlook.lower_k.shape[1]]
            needed = np.where(self._heats, (zones < outlook.lower_k).any(), (zones > outlook.upper_k).any())
            if not needed.any():
                return Plan(np.zeros_like(outlook.shares), idle)
            if not needed.all() and (plan := self._program(needed, outlook).solve(outlook, pushes)):
                return plan
        return self._program(np.ones_like(self._heats), outlook).solve(outlook, pushes)

    def _program(self, used: NDArray[np.bool_], outlook: Outlook) -> Program:
        has_cap = bool(np.isfinite(outlook.cap_w).any())
        if (key := (used.tobytes(), has_cap)) not in self._programs:
            self._programs[key] = self._new_program(used=used, has_cap=has_cap)
        return self._programs[key]
