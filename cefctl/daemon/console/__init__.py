"""What the console shows, as JSON. `source.ConsoleSource` serves it from a running daemon."""
