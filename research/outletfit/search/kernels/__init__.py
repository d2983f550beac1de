"""The compiled inner loop of the search. Python calls it only through `entry`."""
