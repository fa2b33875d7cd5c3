"""A generated campus, for the demo, the docs and the tests."""
