"""Fluid properties: from CoolProp, from constants in a file, or from Olehla's polynomials for air.

Experiments, designs, the rotameter and the simulated plants ask a `fluid.Fluid`. Any thread may do so, since each
gets its own CoolProp state. Loading CoolProp stalls every thread, so a run calls `Fluid.prepare` before its first
scan.
"""
