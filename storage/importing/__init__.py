"""Reads tables and other loggers' files as people really save them."""
