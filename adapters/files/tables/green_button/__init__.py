"""Green Button XML, the Atom feed in which North American utilities hand out meter data."""
