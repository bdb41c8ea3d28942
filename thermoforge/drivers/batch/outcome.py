"""The result of a batch."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.assembly.batch import wall_builds
from thermoforge.assembly.furnace import BatchFurnace
from thermoforge.blocks.walls import steady_states
from thermoforge.checks import cautions, overheating
from thermoforge.drivers.batch.areas import lost_areas
from thermoforge.layout.batch import BatchLayout
from thermoforge.model.batch import Batch, fuel_unit, heating_of
from thermoforge.model.bath import MEASURED_AT, Bath
from thermoforge.model.furnaces import Furnace, Place
from thermoforge.model.heating import Burners, HotWalls
from thermoforge.model.programme import Hold
from thermoforge.results.heating import HeatingResult
from thermoforge.results.record import Variables, variable
from thermoforge.simulation.simulation import Run

_NEAR_BATH = 15.0  # K
_UNITS = {
    "balance": "GJ",
    "cooling_air": "Nm3/h",
    "zone_gas": "degC",
    "zone_thermocouple": "degC",
    "zone_surface": "degC",
    "zone_centre": "degC",
    "zone_flux": "kW/m^2",
}


class SetpointCurve(NamedTuple):
    """A stage's; NaN while the heating is off."""

    began: float  # s
    times: np.ndarray  # from then
    setpoints: np.ndarray  # K


class Performed(NamedTuple):
    """The programme so far."""

    stages: Sequence[dict[str, Any]]
    curves: Sequence[SetpointCurve]
    setpoint: float  # K, the last
    warnings: Sequence[str]


def outcome(furnace: BatchFurnace, run: Run, performed: Performed) -> HeatingResult[Batch]:
    layout, atmosphere = furnace.layout, furnace.enclosure.atmosphere
    units = _UNITS | {"fuel": fuel_unit(heating_of(layout.case))}
    setpoints = _setpoints(performed.curves, run.recorder.times())
    more = _final_lining(furnace, run)
    if np.isfinite(setpoints).any():
        more["setpoint"] = variable("time", setpoints, "degC")
    data = run.recorder.dataset(run.march.state, units, more)
    return HeatingResult(
        layout.case,
        data,
        [
            *performed.warnings,
            *_of_heating(furnace, run, setpoints),
            *_of_bath(layout.case.furnace),
            *cautions.short_bodies(furnace.plant.pieces),
            *cautions.unsolved_ends(run),
            *layout.warnings(),
            *lost_areas(layout, furnace.plant),
            *cautions.of_run(run, data, layout.case.scale),
        ],
        stages=list(performed.stages),
        steps=run.march.steps,
        zones=layout.zone_count,
        thermocouple=layout.sensors[0][0, :2].tolist(),
        mirrors=[mirror.axis for mirror in layout.mirrors],
        walls=layout.wall_names,
        setpoint=performed.setpoint,
        defect=atmosphere.layout.defect,
    )


def _setpoints(curves: Sequence[SetpointCurve], times: np.ndarray) -> np.ndarray:
    """The moment at which one stage ends and the next begins belongs to the first."""
    setpoints = np.full(len(times), np.nan)
    for index, (began, knots, values) in enumerate(curves):
        later = times > began if index else times >= began
        setpoints[later] = np.interp(times[later] - began, knots, values)
    return setpoints


def _of_bath(place: Place) -> Iterator[str]:
    if not isinstance(place, Bath):
        return
    if isinstance(place.medium, str):
        yield (
            f"The times in {place.medium} are only a guide: its curve is of one bar in one tank, "
            "and boiling differs with size, surface and stirring. Give your own where they matter."
        )
    if isinstance(place.medium, str) and abs(place.temperature - MEASURED_AT) > _NEAR_BATH:
        yield (
            f"The curve for {place.medium} was measured at {overheating.celsius(MEASURED_AT)}, "
            f"and this bath is at {overheating.celsius(place.temperature)}. Its boiling differs."
        )


def _of_heating(furnace: BatchFurnace, run: Run, setpoints: np.ndarray) -> Iterator[str]:
    plant, frames, heating = furnace.plant, run.recorder.frames, heating_of(furnace.layout.case)
    if not np.isfinite(setpoints).any():
        return
    if plant.pieces:
        peak, highest = run.recorder.hottest[plant.metal].max(), np.nanmax(setpoints)
        holds = [each for each in furnace.layout.case.programme if isinstance(each, Hold)]
        highest = max([highest, *(hold.firing.high for hold in holds if hold.firing)])
        start = max(frames[0].temperature.max(), float(frames[0].readings["furnace"]))
        if peak > max(highest, start) + overheating.WELL_OVER:
            yield (
                f"The metal reached {overheating.celsius(peak)}, which is {peak - highest:.0f} K "
                "over the highest set point. The thermocouple does not see what heats it there. "
                "Move it with thermocouple=, or give the stage a limit on 'hottest_anywhere'."
            )
    if isinstance(heating, HotWalls):
        yield from _of_unsolved_lining(furnace.layout, float(np.nanmax(setpoints)))
    else:
        efficiency = float(frames[-1].readings["efficiency"])
        yield from overheating.efficiency_over_one(efficiency, plant.balance(run.march.state))
    fired = [frame.readings for frame in frames if frame.readings["power"] > 0]
    if isinstance(heating, Burners) and fired:
        gas = [float(each["gas"]) for each in fired]
        path = furnace.enclosure.atmosphere.areas.path or 1.0
        yield from cautions.gas_range(furnace.inside.firing, gas, path)
        if furnace.gas_in_bands:
            yield (
                f"With {furnace.layout.zone_count} zones the gas is solved in Edwards' bands, "
                "since 'selective', their short cut, would take far longer. To see its own answer, "
                "use Numerics(bodies='section')."
            )
        yield from overheating.dissociation(
            max(np.max(each.get("zone_gas", each["gas"])) for each in fired)
        )
        energy, flue = (np.array([f.readings[name] for f in frames]) for name in ("energy", "flue"))
        if energy[-1] > 0:
            mean_flue = np.trapezoid(flue, energy) / energy[-1]
            yield from overheating.air_hotter_than_flue(heating, float(mean_flue))


def _of_unsolved_lining(layout: BatchLayout, setpoint: float) -> Iterator[str]:
    place = layout.case.furnace
    assert isinstance(place, Furnace)
    if not place.lining:
        return
    lost = 0.0
    for build, area in zip(wall_builds(layout, place), layout.wall_areas, strict=True):
        if build.layers:
            profiles, fluxes = steady_states(build, float(place.ambient))
            lost += area * np.interp(setpoint, profiles[:, 0], fluxes)
    yield (
        "With tf.HotWalls the furnace's lining is ignored, but for its emissivity. The energy is "
        "only what the charge takes: it leaves out the heat that the lining stores, and a loss "
        f"through it of about {lost / 1000:.3g} kW at {overheating.celsius(setpoint)}. For a "
        "furnace's consumption and efficiency, use tf.Heaters."
    )


def _final_lining(furnace: BatchFurnace, run: Run) -> Variables:
    plant, marks = furnace.plant, furnace.layout.zoning.marks
    if not len(plant.lining.faces):
        return {}
    temperature = plant.network.set_state(run.march.state)[plant.walls]
    return {
        "lining_temperature": variable("lining_node", temperature, "degC"),
        "lining_depth": variable("lining_node", plant.lining.depths, "m"),
        "lining_zone": ("lining_node", plant.lining.wall_of),
        "lining_place": variable(("lining_wall", "xyz"), marks[:, 0], "m"),
        "lining_marks": variable(("lining_wall", "mark", "xyz"), marks, "m"),
    }
