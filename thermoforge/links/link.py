"""What a plant asks of each of its parts."""

from dataclasses import dataclass

import numpy as np

from thermoforge.stepping.march import March, Moment

WARMER = 1.03  # a face's slopes are taken at this times its temperature, which a step may reach

Readings = dict[str, float | np.ndarray]  # measures by name, in SI units


@dataclass(slots=True)
class Instant:
    """One evaluation of the plant. Its arrays are used again, so a part keeps none of them."""

    time: float  # s
    state: np.ndarray
    temperature: np.ndarray  # K, at each node
    outer: np.ndarray  # K, at each face, on top of any scale
    face_heat: np.ndarray  # W into each face; parts add to it
    rate: np.ndarray  # d(state)/dt; parts add to it


@dataclass(slots=True)
class Stiffness:
    """How hard the parts pull the state back when it is moved. It sets the stable step."""

    capacity: np.ndarray  # J/K, the least of each node; given
    transfer: np.ndarray  # W/K from each node to the outside
    damping: np.ndarray  # 1/s, for the entries of the state that parts have claimed
    kelvins: np.ndarray  # what one unit of such an entry counts for in the error of a step
    control: float = 0.0  # 1/s; how much faster a controller pulls when many faces move together


class Part:
    """Something that heats, cools, controls or measures a plant. It overrides what it needs.

    When it is made, it claims its own entries of the state with ``plant.claim``, and names its
    terms of the heat balance with ``plant.total``. An evaluation calls ``prepare`` on every part,
    then ``add_heat`` on every part, then ``respond``.
    """

    def prepare(self, now: Instant) -> None:
        """Set what other parts work from, such as the burners' demand."""

    def add_heat(self, now: Instant) -> None:
        """Add watts to faces or nodes, and the same watts to a term of the balance."""

    def respond(self, now: Instant) -> None:
        """Add the rates that follow from the heat flows of all the parts."""

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        """Bound the slopes of what this part adds."""

    def readings(self, now: Instant) -> Readings:
        """After an evaluation. Where two parts give one measure, the later in the list counts."""
        return {}

    def refresh(self, now: Instant) -> bool:
        """Between steps, update what changes too slowly to follow within one. Says if it had to."""
        return False

    def switch(self, march: March) -> Moment | None:
        """If something switched over within the last step, the moment just after it."""
        return None
