from tradex_core.engine.layout import *  # noqa: F403
