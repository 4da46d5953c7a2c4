"""The gateway's process."""

from tradex_core.runtime import addresses
from tradex_core.runtime.router import Router
from tradex_core.runtime.runner import Runner
from tradex_gateway.gateway import Gateway
from tradex_gateway.json_door import MAX_MESSAGE_BYTES, JsonDoor
from tradex_gateway.lobby import Lobby


def serve(runner: Runner) -> None:
    segment = runner.attach()
    settings = runner.settings
    runner.wait_until(lambda: segment.header.accounts >= 0)  # until then every key would look wrong
    gateway = Gateway(segment, settings)
    lobby = Lobby(gateway, settings)
    listener = addresses.listen(settings, "orders")
    door = JsonDoor(Router(settings, "orders_zmq", frame_bytes=MAX_MESSAGE_BYTES), lobby)
    runner.start(gateway)
    runner.spawn("lobby", lambda: lobby.run(listener))
    runner.spawn("json", door.run)

    def drain() -> bool:
        gateway.stop_reading()
        if not gateway.is_drained():
            return False
        door.begin_draining()
        return door.is_drained()

    runner.run(drained=drain)
