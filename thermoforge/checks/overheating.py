"""Warnings that something is hotter than the model allows for, or that the efficiency misleads.

Temperatures are in K.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.model.furnaces.heating import Burners
from thermoforge.model.materials.material import grows_scale
from thermoforge.units import ZERO_CELSIUS

MAX_OVERSHOOT = 30.0  # K; metal further over its set point is reported
# K. At an air ratio of 1.1, dissociation then holds about 1 % of natural gas's heat.
DISSOCIATES_ABOVE = 2000.0
# K; an assumption for every steel, whose solidus is lower the more carbon it has.
MELTS_ABOVE = 1723.15
# Terms of the heat balance that can give heat besides fuel and electricity, in a warning's words.
_OTHER_SOURCES = {
    "air": "preheated air and fuel brought",
    "oxidation": "oxidation released",
    "lining_storage": "the lining gave up",
    "supports": "the supports gave up",
}


def format_celsius(kelvin: float) -> str:
    return f"{kelvin - ZERO_CELSIUS:.0f} °C"


def air_hotter_than_flue(burners: Burners, flue: float) -> Iterator[str]:
    """Warn if the combustion air is declared hotter than the flue gas could preheat it.

    ``flue`` is the flue's mean temperature while the burners fire.
    """
    if burners.air_temperature and burners.air_temperature > flue:
        yield (
            f"The air is at {format_celsius(burners.air_temperature)}, which a flue at "
            f"{format_celsius(flue)} "
            "could not make it. Its heat is not counted as fuel, so the fuel is too low. For heat "
            "that is recovered, give recuperator= or regenerator= in place of air_temperature=."
        )


def efficiency_over_one(efficiency: float, balance: Mapping[str, float]) -> Iterator[str]:
    """Explain an efficiency over 100 % by the other sources in the heat ``balance``, by term."""
    if not efficiency > 1:
        return
    supplied = balance["fuel"] + balance["electricity"]
    fractions = {}
    for term, words in _OTHER_SOURCES.items():
        sign = 1 if term in ("air", "oxidation") else -1  # a store gives heat when it is negative
        fractions[words] = balance.get(term, 0.0) * sign / supplied
    threshold = min(0.005, max(fractions.values()))  # omit what rounds to 0 %, but name one
    sources = [f"{words} {part:.0%}" for words, part in fractions.items() if part >= threshold]
    yield (
        f"The efficiency is {efficiency:.0%}, since it counts only fuel and electricity as heat "
        f"put in. On top of those, {' and '.join(sources)}. Judge the furnace by its heat balance, "
        "or over a whole cycle."
    )


def dissociation(hottest_gas: float) -> Iterator[str]:
    """Warn if the gas was hot enough for its CO2 and H2O to dissociate."""
    if hottest_gas > DISSOCIATES_ABOVE:
        yield (
            f"The gas reached {format_celsius(hottest_gas)}. Above "
            f"{format_celsius(DISSOCIATES_ABOVE)} it would "
            "dissociate, which is not modelled, so the flame is too hot and gives up its heat too "
            "soon. Use cooler air, less oxygen or more recirculation, or allow for it."
        )


def melting(blocks: Blocks, hottest: np.ndarray) -> Iterator[str]:
    """Warn if steel was heated past its solidus. ``hottest`` is each node's peak temperature.

    A material counts as steel if it grows scale. A body that was charged molten is not reported,
    unless it then got hotter.
    """
    melted = []
    for piece, nodes in zip(blocks.pieces, blocks.nodes_of, strict=True):
        peak = hottest[nodes].max()
        if (
            peak > MELTS_ABOVE
            and any(map(grows_scale, piece.materials))
            and peak > piece.initial_temperature().max() + 1
        ):
            melted.append((peak, piece.name or "The steel"))
    if melted:
        peak, name = max(melted)
        yield (
            f"{name} reached {format_celsius(peak)}. Steel begins to melt at about "
            f"{format_celsius(MELTS_ABOVE)}, and its scale sooner; the run goes on as if neither "
            "did. Lower the set points, or heat it for less time."
        )
