"""The vocabulary that all packages share. It imports nothing else of ours, and reads no file."""
