"""Reads numbers out of text that a device printed: columns, labels, a balance's line, or JSON. No I/O.

The `lines` and `mqtt` drivers call it on the main thread's event loop. What is only partly understood gives no number.
"""
