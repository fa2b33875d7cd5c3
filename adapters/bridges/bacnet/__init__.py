"""The BACnet/IP bridge, which reads objects as telemetry and writes setpoints to objects."""
