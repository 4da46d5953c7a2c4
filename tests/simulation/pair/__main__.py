"""python -m tests.simulation.pair [--first SEED] [--seeds N] [--plant BUG] [--verbose]"""

from tests.simulation.machine import start_again_with_shim

start_again_with_shim("tests.simulation.pair")  # before the slow imports

from tests.simulation.command import simulate  # noqa: E402
from tests.simulation.pair.planted import BUGS  # noqa: E402
from tests.simulation.pair.world import World  # noqa: E402

simulate("tests.simulation.pair", World, BUGS)
