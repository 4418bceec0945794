"""What is known about the piston before any data: the pattern of its J, and not its energy or its friction."""

from twin.iph import Irreversible, LogCosh, Port, PositiveNetwork, System
from twin.iph.system import costate_name

STATES = ("S", "V", "q", "p")


def pc_node(*, literal: bool = False) -> System:
    """The paper's model of the free piston.

    Literally, its energy has four units with no output weights and no linear term, and its states are
    normalised. Otherwise there are 16 units with both, and β = 1.
    """
    return System(
        states=STATES,
        entropy=("S",),
        energy=LogCosh(of=STATES, width=4 if literal else 16),
        reversible=(("V", "p", "alpha"), ("q", "p", "beta")),
        irreversible=(_friction(STATES + tuple(map(costate_name, STATES))),),
        parameters={"alpha": 1.0 if literal else 0.01, "beta": 1.0},
        fixed=("H.w", "H.c", "gamma.unit") if literal else ("beta",),
    )


def forced_pc_node() -> System:
    """The bundled twin. The force is known in newtons and β = 1, which makes its energy one in joules."""
    return System(
        states=STATES,
        entropy=("S",),
        inputs=("force",),
        energy=(
            LogCosh(name="gas", of=("S", "V"), width=7),
            LogCosh(name="spring", of=("q",), width=1),
            LogCosh(name="motion", of=("p",), width=1),
        ),
        reversible=(("V", "p", "alpha"), ("q", "p", "1")),
        irreversible=(_friction(("S", "V", "dH_dS"), width=2),),
        ports=(Port(input="force", g={"p": "1"}),),
        parameters={"alpha": 0.01},
    )


def _friction(of: tuple[str, ...], width: int = 0) -> Irreversible:
    return Irreversible(J=(("S", "p", "1"),), gamma=PositiveNetwork(of=of, width=width))
