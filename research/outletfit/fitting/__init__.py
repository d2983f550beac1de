"""Fitting formulas to tables, and measuring and proving their errors."""
