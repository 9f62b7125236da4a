"""Benchmarks. Every one runs with a single BLAS thread, as the service does."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
