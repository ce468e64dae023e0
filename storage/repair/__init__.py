"""Finds damage in a database, and saves what is sound. The commands `verify`, `rescue` and `backup` call it."""
