"""Models outside Python: CasADi files, C and FMUs."""
