"""A rig's own SQLite file: creating it, the one thread that writes it, and opening it to read."""
