"""A voluntary programme that pays for the energy shed in its events."""
