"""Policies turn a state and a forecast into the problem that the model solves."""
