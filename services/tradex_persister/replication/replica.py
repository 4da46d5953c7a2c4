"""Which phase a node begins in, and what it does between two."""

from functools import partial

from tradex_core.runtime.directory import new_session
from tradex_persister.replication.following import Following
from tradex_persister.replication.leading import Leading
from tradex_persister.replication.node import Node
from tradex_persister.replication.starting import Starting


class Replica(Node):
    def begin(self) -> None:
        settings = self.settings
        record = self.record
        is_told_to_follow = bool(settings.follow) and settings.follow != self.standing.followed
        if not self.is_replicated:
            self.enter(Leading)
        elif is_told_to_follow or (not self.is_named_primary() if record else settings.follow):
            self.follow()
        elif (
            record and (segment := self.directory.find_segment(settings)) and segment.replication.epoch == record.epoch
        ):
            self.enter(partial(Leading, segment=segment))  # only this service has restarted, so nothing is lost
        else:
            self.enter(Starting)

    def follow(self) -> None:
        if self.record and hasattr(self, "phase"):
            self.log.warning("another machine leads", primary=self.record.primary, epoch=self.record.epoch)
        self.enter(Following)

    def start_afresh(self) -> None:
        self.enter(Starting if self.is_replicated else Leading)

    def lead(self) -> None:
        """From here on it is the ordinary recovery, which begins the epoch's first journal file."""
        assert self.record
        self.phase.close()
        if self.standing.may_lack_records and (identity := self.directory.read_identity()):
            identity.session = new_session()
            self.directory.write_json(self.directory.identity_file, identity)
            self.log.warning("acknowledged records may be lost: new session", session=identity.session)
        self.save(epoch=self.record.epoch, may_lack_records=False)
        self.phase = Leading(self)
