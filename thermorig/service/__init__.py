"""Wires the parts together for a live run or a replay, and starts and stops them. It runs on the main thread."""
