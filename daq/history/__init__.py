"""Reads a recorded session."""
