"""Simulated plants, and the instruments that serve them over real protocols.

A `World` holds the plants, and `bench.serve` puts instruments in front of it. `demo`, `simulate` and `--simulate`
run them on the main thread's event loop.
"""
