"""Physical systems that stand in for reality: the true piston, the reference apartment and its weather."""
