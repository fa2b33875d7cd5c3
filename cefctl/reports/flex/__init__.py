"""The figures, tables and plots of the `flex` commands."""
