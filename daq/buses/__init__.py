"""Byte links to instruments, and the request and reply discipline on them."""
