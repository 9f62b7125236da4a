"""Jobs: their record in Redis, and their running in a worker."""
