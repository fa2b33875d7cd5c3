"""The controller against the simulated plant, and how it scored."""
