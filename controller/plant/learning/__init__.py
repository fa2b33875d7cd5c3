"""What the machines really draw and make, from the meters and the tanks' balances."""
