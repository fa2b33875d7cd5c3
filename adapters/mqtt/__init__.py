"""MQTT: the broker's address, a connection that reconnects, and the topics."""

from adapters.mqtt.broker import Broker, broker_at
from adapters.mqtt.link import Link, Message
from adapters.mqtt.topics import Topics

__all__ = ["Broker", "Link", "Message", "Topics", "broker_at"]
