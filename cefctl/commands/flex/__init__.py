"""Estimate what buildings and devices could shed."""

from cefctl.commands.flex import buildings, devices, meters, setpoint

COMMANDS = (buildings.buildings, setpoint.setpoint, meters.meters, devices.devices)
