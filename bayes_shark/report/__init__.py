"""Plots, as functions of tables, and the HTML page that holds them."""
