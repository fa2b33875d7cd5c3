"""What energy costs and what demand response pays: tariffs, bills, programmes and bids."""
