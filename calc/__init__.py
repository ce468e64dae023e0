"""Pure calculations: units, sensors, fluid properties, correlations, steady state, experiments and design.

Every other package calls it, and it calls none of them. It has no I/O, clock or thread of its own. Numbers are in SI
with temperatures in °C and angles in degrees, unless a docstring says otherwise. Sources are cited by the short
names of docs/validation.md.

Any thread may call a function here. An object that remembers earlier calls, such as a steady-state detector or a
weigher's conversion, belongs to the one thread that feeds it. For CoolProp, see `calc.properties`.
"""
