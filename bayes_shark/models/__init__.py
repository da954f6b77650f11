"""The models, and what they share: the base description and the fit."""
