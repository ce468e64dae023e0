"""The web dashboard and the printable report.

The web server has a thread of its own, and answers from a pool of further ones. It reads the station's status and
the database, and passes the operator's actions to the station.
"""
