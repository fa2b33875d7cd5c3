"""An interruptible contract: a monthly credit for keeping to a firm level when called."""
