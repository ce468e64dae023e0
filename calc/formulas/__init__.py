"""The formulas that users write in a rig file. The `custom` experiment parses and evaluates them, on any thread."""
