"""A commanded power, from equipment that takes only a setpoint."""

from math import sqrt

_REACH_K = 5.0
_MEMORY = 0.9
_GUESS_W_PER_M2_K = 100.0


class Servo:
    """It keeps the setpoint at an offset from the zone's temperature, and moves that until the power is right.

    How much power a kelvin of offset gives is learned as it goes. Energy that is owed, or was given in excess,
    is made up in the next timesteps, so equipment that only switches on and off is right on average.
    """

    def __init__(self, area_m2: float, per_step: int) -> None:
        self._per_step, self._slope = per_step, _GUESS_W_PER_M2_K * (area_m2 or 50.0)
        self._offset_k = self._moved_k = self._last_w = self._owed_w = self._wanted_w = 0.0
        self._moves, self._responses = 1e-4, 1e-4 * self._slope**2

    def offset_k(self, wanted_w: float) -> float:
        """For the next timestep."""
        if wanted_w * self._wanted_w <= 0:
            self._owed_w = 0.0
        self._wanted_w = wanted_w
        most = self._per_step * max(abs(wanted_w), abs(self._last_w))
        self._owed_w = min(max(self._owed_w, -most), most)
        move = (wanted_w + 0.5 * self._owed_w - self._last_w) / self._slope
        offset = min(max(self._offset_k + move, -_REACH_K), _REACH_K)
        self._offset_k, self._moved_k = offset, offset - self._offset_k
        return offset

    def observe(self, power_w: float) -> None:
        """Take the power of the timestep for which `offset_k` was asked."""
        if response := power_w - self._last_w:
            self._moves = _MEMORY * self._moves + self._moved_k**2
            self._responses = _MEMORY * self._responses + response**2
            self._slope = sqrt(self._responses / self._moves)
        self._owed_w += self._wanted_w - power_w
        self._last_w = power_w

    def rest(self) -> None:
        self._wanted_w = 0.0
