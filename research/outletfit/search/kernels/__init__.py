"""The compiled inner loop of the search. Python calls it through `evolution.evolve` and `entry`."""
