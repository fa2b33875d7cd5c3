"""Demand-response programmes. Each has a folder, and implements `interface.Program`."""
