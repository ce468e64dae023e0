"""Acquisition: from a rig file and its instruments to a recorded session, and back out of it.

A scan is read in `scanning`, through `drivers` and `buses`. `session` converts it, decides on alarms and points, and
hands all to the recorder. `history` reads a session later, `replay` feeds one in again, `publishing` sends it on, and
`setup` has the tools for commissioning. `rig` reads the rig file, and `loading` does that with the installed drivers.
"""
