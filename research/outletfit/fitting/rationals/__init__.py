"""Minimax rational functions of one variable, in several changes of variable."""
