"""Reads a recorded session: its values, points, charts and export tables. Commands and the web server call it."""
