"""Controllers that bring one state of a system to a target. They give its inputs."""
