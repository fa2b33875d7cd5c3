"""What to bid: the two-stage stochastic program of de Chalendar, Glynn and Benson."""
