"""What the demography, steepness and stock-recruit models share."""
