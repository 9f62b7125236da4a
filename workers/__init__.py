"""The analyses, the store of jobs, and the Celery app that runs them."""
