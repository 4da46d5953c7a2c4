"""What all of the service's sessions share."""

import time
from datetime import datetime, timedelta
from datetime import time as time_of_day
from pathlib import Path

from tradex_core.runtime.day_ends import DayEnds
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.streams.segment import Segment
from tradex_fix.compiled import Transcript, make_dialects
from tradex_fix.keys import Keys
from tradex_fix.listings import Listings
from tradex_fix.market.sharing import Market
from tradex_fix.metrics import Metrics
from tradex_fix.store import FOLDER
from tradex_fix.tag_rules import IgnoredTags

# The TargetCompID chooses the kind of session. An account can have one of each.
ORDERS = "TRADEX"
MARKET_DATA = "TRADEX-MD"
DROP_COPY = "TRADEX-DROP"
COMP_IDS = ORDERS, MARKET_DATA, DROP_COPY


class Surroundings:
    def __init__(
        self, settings: Settings, segment: Segment, directory: DataDirectory, gateway: str, metrics: Metrics
    ) -> None:
        self.settings = settings
        self.segment = segment
        self.directory = directory
        self.gateway = gateway
        self.metrics = metrics
        self.dialects = make_dialects(IgnoredTags(settings.fix_ignore_tags))
        self.keys = Keys(segment)
        self.listings = Listings(segment, settings.time_zone)
        self.market = Market(self.listings, directory)
        self.day_ends = DayEnds(settings.data)

    def transcript(self, name: str) -> Transcript:
        return Transcript(Path(self.settings.data) / FOLDER / f"{name}.txt", self.settings.fix_message_log_bytes)

    def last_reset_ns(self) -> int:
        """When the daily reset was last due, and 0 without one."""
        if not self.settings.fix_reset_time:
            return 0
        zone, now_s = self.listings.time_zone, time.time()
        today = datetime.fromtimestamp(now_s, zone).date()
        at = time_of_day.fromisoformat(self.settings.fix_reset_time)
        moments_s = [datetime.combine(today - timedelta(days=ago), at, zone).timestamp() for ago in range(3)]
        return int(max(moment_s for moment_s in moments_s if moment_s <= now_s)) * 1_000_000_000
