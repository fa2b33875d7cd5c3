"""From a plant's own exports to a history file."""
