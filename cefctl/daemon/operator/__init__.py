"""Operator input. The console and the command line hand the same requests to `desk.enter`."""
