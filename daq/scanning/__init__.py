"""Reads the devices on a schedule."""
