"""The computations behind the reports. Each study returns plain, JSON-ready results."""
