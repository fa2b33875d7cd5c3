"""The daemon. `service.Daemon` connects its parts.

Data flows from intake to step to outputs. Operator, console and health run alongside.
"""
