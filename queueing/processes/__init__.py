"""Sequences of times, which serve as arrival gaps or as service times."""
