"""What arrives over MQTT: reading it and doubting it."""
