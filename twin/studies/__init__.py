"""The experiments that `twin reproduce` runs: the paper's, and those that make the bundled twins."""
