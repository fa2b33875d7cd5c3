"""Stores incoming MQTT messages, and builds each step's observations from the store."""
