"""What goes wrong with a pair. Each function takes the world and one of its hosts."""

import shutil
from contextlib import suppress

from tradex_core.errors import TradexError
from tradex_persister.replication import decisions
from tradex_persister.replication.following import Following


def a_while(world):
    return world.now + world.chance.choice([0, 0.2, 1, 1, 2.5])


def kill_replication(world, host):
    host.kill_node()
    host.node_due = a_while(world)


def crash_within_a_step(world, host):
    host.acts_until_crash = world.chance.randint(1, 6)


def kill_service(world, host):
    host.kill(world.chance.choice(host.names))


def replace_pod(world, host):
    """The segment may outlast it."""
    host.kill_all()
    host.down_until = a_while(world)


def stop_pod(world, host):
    """As on SIGTERM."""
    if host.node and host.is_running:
        host.node.is_stopping = True
        if following := host.phase(Following):
            with host.acting():
                following.leave()
        else:
            hand_over(world, host)
        world.later(0.3, lambda: replace_pod(world, host))


def hand_over(world, host):
    if host.node and host.is_running:
        with suppress(TradexError), host.acting():
            decisions.handover(host.node)
            world.count("handovers")


def lose_power(world, host):
    if host.settings.durability == "async":
        world.may_have_lost(host)
    host.reboot()
    world.tally["files that lost unsynced bytes"] += host.disk.lose_power()
    host.down_until = a_while(world)


def reboot_primary(world, _host):
    """It is back before its standby has taken over, with lost writes or an old volume."""
    if (primary := world.leader()) and world.is_covered(primary):
        world.chance.choice([lose_power, lose_power, lose_volume])(world, primary)
        primary.down_until = 0
        world.chance.choice([cut_from_lease, cut_off])(world, world.other(primary))


def copy_volume(world, host):
    if host.directory.identity_file.exists():
        shutil.rmtree(world.folder / f"copy-{host.name}", ignore_errors=True)
        shutil.copytree(host.directory.path, world.folder / f"copy-{host.name}")


def lose_volume(world, host):
    """It comes back empty, or as it once was. Only while the other has everything, or nobody could go on."""
    if not world.is_covered(host):
        return
    world.may_have_lost(host)
    host.reboot()
    host.directory.path.rename(world.folder / f"lost-{world.turns}-{host.name}")
    if (copy := world.folder / f"copy-{host.name}").exists():
        copy.rename(host.directory.path)
        for path in host.directory.path.rglob("*"):
            if path.is_file():
                host.disk.image_of(path)[:] = path.read_bytes()
        world.count("old volumes")
    else:
        world.count("empty volumes")
    if not world.lease:
        host.follow(world.other(host))
    host.down_until = a_while(world)


def pause(world, host):
    host.paused_until = a_while(world)


def pause_replication(world, host):
    host.node_due = a_while(world)


def cut_link(world, _host):
    world.network.is_cut = True
    world.later(a_while(world) - world.now, lambda: setattr(world.network, "is_cut", False))


def reset_link(world, _host):
    world.network.reset()


def cut_from_lease(world, host):
    host.is_cut_from_lease = True
    world.later(a_while(world) - world.now + 0.5, lambda: setattr(host, "is_cut_from_lease", False))


def cut_off(world, host):
    cut_link(world, host)
    cut_from_lease(world, host)


def lose_lease(world, _host):
    for host in world.hosts:
        cut_from_lease(world, host)


FAULTS = {
    kill_replication: 2,
    crash_within_a_step: 3,
    kill_service: 2,
    replace_pod: 3,
    stop_pod: 2,
    hand_over: 2,
    lose_power: 4,
    reboot_primary: 5,
    copy_volume: 3,
    lose_volume: 3,
    pause: 2,
    pause_replication: 2,
    cut_link: 3,
    reset_link: 1,
    cut_from_lease: 1,
    cut_off: 5,
    lose_lease: 1,
}
CRASHES = [kill_replication, crash_within_a_step, replace_pod, lose_power]
