"""The matcher service: the books of one group of symbols."""
