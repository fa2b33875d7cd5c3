"""The Capacity Bidding Program: its rules, events, baseline and payment."""
