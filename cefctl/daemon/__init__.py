"""The daemon. `service.Daemon` joins the parts:

intake -> step -> outputs, beside operator, console and health
"""
