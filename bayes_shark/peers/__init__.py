"""The folders of other assessment programs, as models of this package."""
