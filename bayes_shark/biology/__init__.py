"""Growth, maturity, mortality, recruitment and production, as pure functions."""
