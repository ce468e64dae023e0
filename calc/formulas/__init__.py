"""The formulas that users write in a rig file, for results, derived channels and simulations.

`formula.read_formula` checks one when the file is loaded: `parser` reads its text, and `arithmetic` and the modules of
functions work out the `meaning` of each part. What is left is a tree of `steps`, which any thread may evaluate.
"""
