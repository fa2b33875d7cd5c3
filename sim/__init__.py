"""The simulated plant, the demo campus, backtests, sweeps and trials of bids."""
