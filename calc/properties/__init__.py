"""Fluid properties: CoolProp behind guards, constants, and the air of Olehla."""
