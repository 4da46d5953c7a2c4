"""Talking to the control socket, for `tradex ctl`."""
