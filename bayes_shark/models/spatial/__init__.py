"""The spatial, seasonal, effort-driven assessment."""
