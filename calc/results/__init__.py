"""What a reduction hands on: points, fits and figures as plain records, and how their numbers are shown.

Experiments make them. Storage, publishing, the dashboard and the commands read them. The records are frozen, so they
pass freely between threads.
"""
