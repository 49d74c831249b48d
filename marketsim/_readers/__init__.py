"""Reading the logs that users bring: trip files, queue logs and PGN."""
