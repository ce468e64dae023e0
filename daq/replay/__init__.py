"""Feeds a recorded session, or another logger's file, through the pipeline into a new session."""
