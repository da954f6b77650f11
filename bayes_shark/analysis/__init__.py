"""Checks, retrospectives and projections, written against what any fit offers."""
