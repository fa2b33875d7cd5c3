"""Every page, plot and printed table."""
