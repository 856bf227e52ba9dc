"""All pairs: the plan, its tiles, their store, the results, and the run that joins them."""
