"""What `SubgroupFinder` finds, what it leaves, and how fast."""
