"""The age- and sex-structured assessment."""
