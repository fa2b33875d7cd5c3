"""The records that a control step hands out."""
