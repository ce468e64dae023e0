"""Numbers with a meaning: units, tolerances, uncertainty, and the typed fields of a rig or design file.

Whatever reads a user's file or reduces a point calls it, on any thread.
"""
