"""The engine's process. It is imported as a top-level package there, and uses the standard library alone."""
