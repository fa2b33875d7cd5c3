"""Why the controller acts as it does, and the sentences that say so."""
