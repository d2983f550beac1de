"""The report of `rates`, and of `fit` on rate laws."""
