from tradex_gateway.layout import *  # noqa: F403
