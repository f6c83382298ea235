"""The database of people's decisions, and of the sessions and intervals that they refer to."""
