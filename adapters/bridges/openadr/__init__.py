"""OpenADR 2.0b: a utility's events and prices, pulled over HTTPS."""
