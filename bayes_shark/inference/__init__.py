"""Compile once, sample, optimise, judge convergence, and store the result."""
