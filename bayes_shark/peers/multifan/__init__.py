"""A run of MULTIFAN-CL as a ``SpatialAssessment``."""
