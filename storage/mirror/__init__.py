"""The PostgreSQL mirror."""
