"""The twins, by the name of the driver that each family needs."""

from collections.abc import Callable

import numpy as np

from sim.twin import Twin
from sim.twins.analyzers.anritsu import AnritsuMs27xx
from sim.twins.analyzers.hp856x import Hp856x
from sim.twins.analyzers.keysight import KeysightEsa, KeysightPsa, KeysightX
from sim.twins.analyzers.rigol import RigolDsa800
from sim.twins.analyzers.rohde import RohdeFsv, RohdeFsw
from sim.twins.analyzers.siglent import SiglentSsa3000x
from sim.twins.analyzers.tinysa import TinySa, TinySaUltra
from sim.twins.generators.carrier import Generator
from sim.twins.generators.hp8648 import Hp8648
from sim.twins.generators.keysight import KeysightMxg, KeysightPsg
from sim.twins.generators.rohde import RohdeSmb, RohdeSmw
from sim.twins.scopes.acquisition import Scope
from sim.twins.scopes.infiniivision import InfiniiVision
from sim.twins.scopes.tektronix import Tektronix
from sim.world.air import World

# After a slash comes another model of the same family.
ANALYZERS: dict[str, Callable[[World, np.random.Generator, float], Twin]] = {
    "keysight-x": KeysightX,
    "keysight-psa": KeysightPsa,
    "keysight-esa": KeysightEsa,
    "rs-fsv": RohdeFsv,
    "rs-fsv/fsw": RohdeFsw,
    "hp-856x": Hp856x,
    "rigol-dsa800": RigolDsa800,
    "siglent-ssa3000x": SiglentSsa3000x,
    "anritsu-ms27xx": AnritsuMs27xx,
    "tinysa": TinySaUltra,
    "tinysa/basic": TinySa,
}
GENERATORS: dict[str, type[Generator]] = {
    "keysight-mxg": KeysightMxg,
    "keysight-mxg/psg": KeysightPsg,
    "rs-smb": RohdeSmb,
    "rs-smw": RohdeSmw,
    "hp-8648": Hp8648,
}
SCOPES: dict[str, type[Scope]] = {"keysight-infiniivision": InfiniiVision, "tektronix": Tektronix}
