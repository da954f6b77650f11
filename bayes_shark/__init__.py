"""Bayesian shark stock assessment."""
