"""The public view of the events, which the feed and the retransmitter share so that their messages are equal."""
