"""The public contract: the requests and responses of the HTTP API."""
