"""Sessions on disk, exports, other loggers' files and the PostgreSQL mirror."""
