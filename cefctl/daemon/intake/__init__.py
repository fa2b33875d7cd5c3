"""From MQTT messages to the store, and from the store to a step's observations."""
