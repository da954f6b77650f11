"""Reading and validating data: the one table reader, and the data sets built on it."""
