"""Setpoints that need no solver: corrections within an interval, fallbacks and the timer."""
