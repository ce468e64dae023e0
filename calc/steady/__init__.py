"""Steady-state detection: is the mean within its band of where the channel will end up?"""
