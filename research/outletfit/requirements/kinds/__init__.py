"""The kinds of requirement, one record each. Each says how it is sampled and how it is proved."""
