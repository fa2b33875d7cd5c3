"""What a month cost and earned, from the meter."""
