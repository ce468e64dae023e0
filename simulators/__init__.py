"""Simulated plants and the instruments that serve them over real protocols."""
