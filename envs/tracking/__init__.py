"""The tracking task: bring one state of a system to a target, and hold it there."""
