"""A continuous furnace put together: zones, lining, burners, and the stock's passage."""

from collections.abc import Sequence

import numpy as np

from thermoforge.atmosphere import firing
from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.exchange_areas import ExchangeAreas
from thermoforge.atmosphere.oxidant import reach_of
from thermoforge.blocks.walls import Build, Walls
from thermoforge.blocks.zones import Exposure
from thermoforge.combustion import oxygen
from thermoforge.drivers.continuous import burners
from thermoforge.drivers.continuous.burners import Group
from thermoforge.drivers.continuous.layout import ChannelLayout
from thermoforge.drivers.continuous.passage import Passage, Way
from thermoforge.links.losses import black_areas
from thermoforge.model.continuous import RingFurnace, skids_of
from thermoforge.model.declaration import refuse
from thermoforge.model.heating import leakage
from thermoforge.model.lining import layers_of
from thermoforge.model.numerics import check_steps
from thermoforge.model.production import Continuous
from thermoforge.model.scale import scale_law
from thermoforge.units import HOUR, MAX_DURATION


class Line:
    def __init__(self, case: Continuous) -> None:
        self.case, furnace = case, case.furnace
        self.ambient = float(furnace.ambient)
        self.firing = firing.firing_of(furnace.heating, furnace.gas_model, self.ambient)
        self.groups = burners.groups_of(furnace, self.firing)
        self.spaces = burners.spaces_of(furnace)
        self.layout = ChannelLayout(case, [*(group.sensed for group in self.groups), *self.spaces])
        self.zone_edges = np.cumsum([0, *(float(zone.length) for zone in furnace.zones)])
        self.dwell = self.layout.stock.charged.piece.gauge.mass / case.throughput
        check_steps(case.numerics, self.dwell * self.layout.stations)
        if self.dwell * self.layout.stations > MAX_DURATION:
            refuse(
                case,
                "throughput",
                f"a piece would stay longer than the limit of {MAX_DURATION / HOUR:g} h",
            )

    def assemble(self) -> None:
        """Everything that needs the rays."""
        layout, furnace, stock = self.layout, self.case.furnace, self.layout.stock
        layout.trace()
        kinds, stations = layout.kinds, layout.stations
        # The zones that move, [station, zone]: the stock's, and in a ring the hearth's.
        self.moving = np.arange(layout.first_fixed).reshape(stations, -1)
        if not isinstance(furnace, RingFurnace):
            self.moving = self.moving[:, : stock.metal_zones]
        elif "margin" in kinds:
            self.moving = np.column_stack([self.moving, np.flatnonzero(kinds == "margin")])
        self.lined = np.flatnonzero(~np.isin(kinds, ("stock", "passive", "skid")))
        self.standing = np.setdiff1d(self.lined, self.moving)
        self.skids = np.flatnonzero(kinds == "skid")
        self.lining = self.walls_of(self.standing)
        hearth = self.walls_of(self.moving[0, stock.metal_zones :])
        self.passage = Passage(
            stock.charged, hearth, self.dwell, scale_law(self.case.scale), self.firing
        )

        self.emissivity = np.zeros(len(kinds))  # of what is neither stock nor lining
        if skids := skids_of(furnace):
            self.emissivity[self.skids] = skids.emissivity
        roofs = layout.shares(layout.spans, self.zone_edges) * layout.areas * (kinds == "roof")
        roofs = np.pad(roofs / roofs.sum(axis=1, keepdims=True), ((0, 0), (0, 1)))
        self.drains = black_areas([zone.losses for zone in furnace.zones], roofs, self.ambient)
        usual = firing.FIRED_CONVECTION if furnace.convection is None else float(furnace.convection)
        convection = usual * (kinds != "passive") * np.where(kinds == "skid", self.emissivity, 1)
        leaking = np.zeros(len(layout.bays))  # Nm³/s, into each
        for index, zone in enumerate(furnace.zones):
            leaking += leakage(zone.losses) * burners.spread_over(layout.bays, [(index, False)])
        flow = burners.counterflow(layout.bays, self.groups, self.firing.extraction, leaking)
        self.ducts = self.firing.ducts(
            flow.burnt, leaking, np.array(burners.following_bays(layout.bays))
        )
        areas = ExchangeAreas(layout, self.firing)
        self.atmosphere = Atmosphere(areas, flow, convection, contact=layout.contact())

    def exposure(self) -> Exposure:
        """Of every zone, to the atmosphere as last solved and to the drains."""
        each = [self.atmosphere.exposure, *(black.exposure() for black in self.drains)]
        return Exposure(*np.sum(each, axis=0))

    def way(self, exposure: Exposure, composition: np.ndarray) -> Way:
        return Way(exposure.of(self.moving), self.atmosphere.convected[self.moving], composition)

    def composition(self, oxygen_use: np.ndarray, power: np.ndarray) -> np.ndarray:
        """Of the gas in the steady state, if the scale takes these shares of what reaches it."""
        convected = np.einsum("skz,szg->kg", oxygen_use, self.atmosphere.convected[self.moving])
        uptake = reach_of(convected, self.firing)
        no_holdup, stagnant = np.zeros(uptake.shape[1]), np.zeros_like(uptake)
        return oxygen.composition(self.ducts, power, 0.0, uptake, no_holdup, stagnant)

    def walls_of(self, zones: np.ndarray) -> Walls:
        names = [
            kind if kind in ("roof", "side") else "hearth" for kind in self.layout.kinds[zones]
        ]
        builds = [
            Build(layers_of(self.case.furnace.lining, name), self.layout.fineness) for name in names
        ]
        return Walls(builds, self.layout.areas[zones], self.ambient)

    def control(self, groups: Sequence[Group]) -> None:
        self.atmosphere.demand(*np.array([(g.setpoint, g.least, g.most) for g in groups]).T)

    def space_temperatures(self) -> np.ndarray:
        """What the thermocouple of each zone, and of each pit, reads."""
        return self.atmosphere.thermocouples()[len(self.groups) :]
