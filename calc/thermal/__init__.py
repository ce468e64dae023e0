"""Heat-transfer relations that are more than one correlation: ε–NTU, condensation, tube banks and film probes.

Experiments, designs, the simulated plants and the `probe` command call them, on any thread.
"""
