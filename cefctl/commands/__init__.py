"""Each command is a module that defines a function of the same name, or a group's `COMMANDS`.

`cefctl --help` imports them all, so they import nothing heavy until their command runs.
"""
