"""python -m tests.simulation [--first SEED] [--seeds N] [--plant BUG] [--verbose]"""

from tests.simulation.machine import start_again_with_shim

start_again_with_shim("tests.simulation")  # before the slow imports

from tests.simulation.command import simulate  # noqa: E402
from tests.simulation.planted import BUGS  # noqa: E402
from tests.simulation.world import World  # noqa: E402

simulate("tests.simulation", World, BUGS)
