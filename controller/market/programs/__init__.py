"""Demand-response programmes. Each has a folder, and meets the rest of cefctl only in `seam`."""
