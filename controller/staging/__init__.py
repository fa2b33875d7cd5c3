"""From each group's output to named machines, on or off. See docs/engineer/staging.md."""
