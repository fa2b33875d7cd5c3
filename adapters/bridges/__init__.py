"""Bridges between other protocols and our MQTT topics. See docs/integrator/bridges.md."""
