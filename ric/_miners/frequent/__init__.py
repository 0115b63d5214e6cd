"""The method of Lin and Gao, "Random Intersection Chains" (2021). `miner` is the way in."""
