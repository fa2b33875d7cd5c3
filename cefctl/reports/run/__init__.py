"""The results of `simulate`, `optimize`, `plant` and `demo`."""
