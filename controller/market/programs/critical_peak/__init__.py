"""Critical-peak pricing: energy costs more in the hours of a few called days."""
