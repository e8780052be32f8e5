"""Speed, kept apart from the statistics. Nothing here changes what a function computes."""
