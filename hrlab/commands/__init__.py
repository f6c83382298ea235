"""The command line. A command is a function that calls one of `hrlab.api` with its job, and prints a summary."""
