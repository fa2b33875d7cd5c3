"""BACnet/IP: objects into telemetry, and setpoints into objects."""
