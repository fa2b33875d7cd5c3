"""Compiles a cvxpy problem once, solves it and checks the answer. It knows nothing of plants."""
