"""`caudal serve`: the API, a worker and Redis, started and kept alive together."""
