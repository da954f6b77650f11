"""The columns of the tables that the kernel reads."""

#: ``calendar``, a row for each year and one to close the last. A year's tags are a block of one
#: flat array, by region and then by group. The groups from ``OLDEST`` to ``RELEASED`` are followed,
#: and those before ``MIXED`` count in the likelihood.
BLOCK, OLDEST, MIXED, RELEASED, FIRST_RELEASE, FIRST_FISHING = range(6)
#: ``fishing``, a row for each year of each fishery. A stratum is what recoveries are recorded by:
#: the fishery, or its region.
FISHERY, REGION, STRATUM, Q, RATE = range(5)
#: ``amounts``, with the rows of ``fishing``. ``TAGS`` guides the sampler and is not data.
EFFORT, TAGS = range(2)
#: ``sizes``.
REGIONS, STRATA, RATES = range(3)
