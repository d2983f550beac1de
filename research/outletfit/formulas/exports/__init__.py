"""A formula in other languages, one small exporter a format."""
