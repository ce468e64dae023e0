"""A live run and a replay."""
