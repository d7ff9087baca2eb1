"""Speed targets, each a ratio to a baseline measured in the same run. Run with ``make bench``."""
