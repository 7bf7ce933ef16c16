"""Analyses that end in a tidy table."""
