"""The experiments of "Random Intersection Chains" (Lin and Gao, 2021), a module for each."""
