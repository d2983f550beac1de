"""Figures, text and files for people to read."""
