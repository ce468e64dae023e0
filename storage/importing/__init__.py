"""Reads tables and other loggers' files as people really save them.

`TableFile` gives a file's columns and rows, and `Log` adds the time and gives scans. The commands `replay`,
`init --from`, `reduce` and `probe` call them. Nothing here is shared between threads or has a thread of its own.
"""
