"""Formulas: their trees, text, records and files."""
