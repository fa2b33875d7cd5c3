"""One control step, under deadlines, and its record in the store."""
