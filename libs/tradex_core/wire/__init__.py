"""The protocols: SoupBinTCP and MoldUDP64 packets, JSON requests, and connecting to a ZeroMQ socket."""
