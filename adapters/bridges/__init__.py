"""Other protocols into our MQTT topics and back. docs/integrator/bridges.md describes them."""
