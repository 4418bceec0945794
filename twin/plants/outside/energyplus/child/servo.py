"""A commanded power, from equipment that takes only a setpoint."""

from math import sqrt

_REACH_K = 5.0
_MEMORY = 0.9
_REPAID = 0.5  # the share of the owed energy that is asked for in each timestep
_GUESS_W_PER_M2_K = 100.0
# Where the engine works out the load that reaches a setpoint, about this much of it goes into the zone's air.
# The rest goes to its surfaces, and is needed again just to hold the new temperature.
_AIR_SHARE = 0.4


class Servo:
    """It keeps the setpoint near the zone's temperature, and moves it until the power is right.

    How much power a kelvin of setpoint gives is learned as it goes. Energy that is owed, or was given in excess,
    is made up in the next timesteps, so equipment that only switches on and off is right on average.
    """

    def __init__(self, area_m2: float, per_step: int, is_throttled: bool) -> None:
        self._per_step, self._is_throttled = per_step, is_throttled
        self._slope = _GUESS_W_PER_M2_K * (area_m2 or 50.0)
        self._moves, self._responses = 1e-4, 1e-4 * self._slope**2
        self._offset_k = self._moved_k = self._last_w = self._owed_w = self._wanted_w = self._zone_c = 0.0

    def setpoint_c(self, wanted_w: float, zone_c: float) -> float:
        """For the next timestep."""
        if self._wanted_w and not self._is_throttled:
            self._offset_k -= (1 - _AIR_SHARE) * (zone_c - self._zone_c)
        most = self._per_step * max(abs(wanted_w), abs(self._last_w)) if wanted_w * self._wanted_w > 0 else 0.0
        self._owed_w, self._wanted_w, self._zone_c = min(max(self._owed_w, -most), most), wanted_w, zone_c
        move = (wanted_w + _REPAID * self._owed_w - self._last_w) / self._slope
        offset = min(max(self._offset_k + move, -_REACH_K), _REACH_K)
        self._offset_k, self._moved_k = offset, offset - self._offset_k
        return zone_c + offset

    def observe(self, power_w: float) -> None:
        """Take the power that the last setpoint gave."""
        if response := power_w - self._last_w:
            self._moves = _MEMORY * self._moves + self._moved_k**2
            self._responses = _MEMORY * self._responses + response**2
            self._slope = sqrt(self._responses / self._moves)
        self._owed_w += self._wanted_w - power_w
        self._last_w = power_w

    def resume(self, power_w: float) -> None:
        """After a pause that ended at this power. A throttle's offset still gives what it gave; a load's does not."""
        self._wanted_w = 0.0
        if not self._is_throttled:
            self._offset_k, self._last_w = 0.0, power_w
