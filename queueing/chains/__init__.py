"""Markov chains: stationary vectors and quasi-birth-and-death processes."""
