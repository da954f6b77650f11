"""Stock-recruit curves, and the equilibrium yield that follows from them."""
