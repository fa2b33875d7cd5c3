"""What a step concludes, and how it is put to people."""
