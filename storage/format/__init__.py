"""What a database holds: its tables, its rows with their checksums, and the bytes of scans. No I/O happens here."""
