"""What leaves the daemon after a step: retained topics and flexibility estimates."""
