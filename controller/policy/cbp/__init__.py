"""The default policy's view of the CBP: events that were called, and events that may be."""
