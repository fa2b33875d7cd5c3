"""How the daemon reports on itself: alarms, status, logs and systemd's watchdog."""
