"""The analyses on the command line, run here or on a server."""
