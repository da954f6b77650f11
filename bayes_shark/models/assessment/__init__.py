"""What all models of biomass dynamics share: indices, status, diagnostics and advice."""
