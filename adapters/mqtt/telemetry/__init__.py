"""Parsing and validation of incoming MQTT telemetry."""
