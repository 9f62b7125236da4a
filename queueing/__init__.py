"""The mathematics of Caudal. It knows nothing of HTTP, Redis, Celery or pydantic."""
