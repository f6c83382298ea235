"""The database of sessions, intervals and manual decisions."""
