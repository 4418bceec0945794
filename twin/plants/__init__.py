"""What controllers act on: twins, the references that stand in for reality, and other people's simulators."""
