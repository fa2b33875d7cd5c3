"""One module or folder for each command: a function of the same name, or a group's `COMMANDS`.

`cefctl --help` imports them all, so they import nothing heavy until their command runs.
"""
