"""The building task: keep the zones comfortable at the least cost."""
