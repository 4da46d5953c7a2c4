"""What goes wrong between two steps. Each function takes the world."""

from tests.support.journals import flip_byte
from tradex_core.streams import segment as segments


def kill_service(world):
    world.kill(world.chance.choice(world.names))


def kill_persister_before_sync(world):
    """Its successor finds pages that are written and not on the disk, and the host may fail just after."""
    outrun_disk(world)
    world.kill("persister")
    if world.chance.random() < 0.5:
        world.start("persister")
        lose_host(world)


def kill_all(world):
    """The segment goes too, but the page cache stays. The next start may have another durability."""
    for name in world.names:
        world.kill(name)
    segments.remove(world.segment_path())
    world.choose_durability()


def lose_host(world):
    if world.chance.random() < 0.6:
        outrun_disk(world)
    world.checks.host_failing()
    kill_all(world)
    world.machine.boots += 1
    world.tally["files that lost unsynced bytes"] += world.disk.lose_power()
    world.advance(world.chance.choice([1, 1, 1, 86_400]) * 10**9)


def upgrade(world):
    """The older release is killed or loses its host, and the first start of this one may end as badly."""
    world.chance.choice([kill_all, lose_host])(world)
    world.older.close()
    world.older = None
    world.count("upgrades")
    if world.chance.random() < 0.5:
        world.start("persister")
        world.chance.choice([kill_all, lose_host])(world)


def outrun_disk(world):
    """A rush of orders while a sync hangs, so that there are many pages to lose."""
    syncers = [process.writer.syncer for process in world.processes.values() if process.name == "persister"]
    for _ in range(world.chance.randint(2, 8)):
        world.advance(300_000)
        for trader in world.traders:
            trader.trade(most=5)
            trader.poll()
        for process, part in world.parts():
            if part not in syncers:
                world.step(process, part)


def remove_segment(world):
    """The services go on in the old one until each notices, the persister first."""
    world.kill("persister")
    segments.remove(world.segment_path())


def fail_next_sync(world):
    world.is_sync_failing = True


def damage_snapshot(world):
    """With retention, recovery needs one of an owner's two."""
    world.apply_retention()
    for snapshots in map(world.directory.snapshots_of, ["oms", *world.matchers]):
        intact = [path for path in map(snapshots.path, snapshots.commands()) if path.stat().st_ino not in world.damaged]
        if len(intact) > bool(world.settings.journal_keep_files) and world.chance.random() < 0.6:
            path = world.chance.choice([intact[-1], *intact])
            flip_byte(path, world.chance.randrange(path.stat().st_size))
            world.disk.image_of(path)[:] = path.read_bytes()
            world.damaged.add(path.stat().st_ino)
            world.tally["snapshots damaged"] += 1
            if world.chance.random() < 0.7:
                world.kill(snapshots.owner)


def lose_connection(world):
    world.chance.choice(world.traders).lose_connection()


def toggle_reading(world):
    trader = world.chance.choice(world.traders)
    trader.is_reading = not trader.is_reading or sum(each.is_reading for each in world.traders) == 1


def pause_everything(world):
    """Long enough, at times, for every time-out."""
    world.advance(world.chance.choice([1, 1, 6, 16]) * 10**9)


FAULTS = {
    kill_service: 10,
    kill_persister_before_sync: 1,
    kill_all: 1,
    lose_host: 4,
    remove_segment: 1,
    fail_next_sync: 1,
    damage_snapshot: 3,
    lose_connection: 4,
    toggle_reading: 2,
    pause_everything: 1,
}
