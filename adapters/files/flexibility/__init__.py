"""The files behind the flexibility estimates, and the estimator that a site prepares from them."""
