"""Controllers for buildings. They give a signed power for each zone, in W."""
