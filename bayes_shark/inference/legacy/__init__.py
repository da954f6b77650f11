"""The engine of the models that are not yet one PyMC graph."""
