"""Operators' changes: how they are requested, checked, previewed, applied and undone."""
