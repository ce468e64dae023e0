"""Feeds a recorded session, or another logger's file, through the pipeline into a new session.

The `replay` command builds a `ReplaySource` on the main thread, and a `Player` feeds it to a station from a worker
thread. `point_table` serves the `reduce` command, whose rows are already steady points.
"""
