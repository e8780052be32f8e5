"""From one real sample to an answer: fits, intervals, checks and predictions, on the host."""
