"""The daemon as a process, through a real Mosquitto. docs/benchmarks.md has the results."""
