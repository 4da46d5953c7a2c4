from tradex_feed.layout import *  # noqa: F403
