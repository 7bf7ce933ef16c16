"""The figures and tables of the five publications, under their own numbers."""
