"""Questions that use the whole controller: what-if, maintenance, flexibility and bids."""
