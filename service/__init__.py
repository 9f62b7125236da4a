"""The HTTP API, the launcher and the command line."""
