from tradex_retransmitter.layout import *  # noqa: F403
