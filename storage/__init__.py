"""Everything that is kept in a file or a server.

`format` says what a database holds. `sqlite` writes a rig's own file, and `mirror` copies it into PostgreSQL.
`database` reads either, and `repair` checks and rescues one. `importing` reads other loggers' files, and
`file_writers` writes exports.
"""
