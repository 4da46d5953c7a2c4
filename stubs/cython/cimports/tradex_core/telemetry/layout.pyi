from tradex_core.telemetry.layout import *  # noqa: F403
