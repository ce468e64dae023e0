"""The formulas of a rig file."""
