"""The PostgreSQL mirror of many rigs' files. `sync`, or a live run's mirror thread, fills it."""
