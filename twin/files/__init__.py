"""Files at the edge: reading settings, writing results whole, and keeping names inert."""
