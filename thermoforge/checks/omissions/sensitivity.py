"""Estimates how far a change in some conductance would move a run's answer, with no second run.

The charge lags behind the temperature T_ref that drives it, by θ: the root mean square of
T_ref - T, weighted by heat capacity C. The lag decays at the rate

    λ = D / (C θ²),        D = Σ C (T_ref - T) dT/dt.

D is the thermal dissipation, which is also the sum of G ΔT² over every conductance G on the heat's
way. By Rayleigh's principle, conductances that change by δG change λ by δλ = Σ δG ΔT² / (C θ²), to
first order. The lag is then smaller by δ, which is integrated along the run:

    dδ/dt = δλ (θ - δ) - λ δ.

A stage that ends on a condition on the metal ends sooner, by ln(θ / (θ - δ)) / (λ + δλ), with the
stage's mean rates. After any other, δ is a change of temperature. The furnace is assumed to keep
its temperature, so the estimate is too high where the burners' power or a limit sets the pace.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.piece import Piece
from thermoforge.results.base import Assumption
from thermoforge.simulation.simulation import Simulation

WARN_ABOVE = 0.1  # of the answer
_NEGLIGIBLE = 0.005
_MAX_SAMPLES = 40  # of the snapshots, besides the ends of stages
_MAX_DECAY = 10.0  # in one interval
_MIN_CHANGE = 50.0  # K; a change of temperature is judged against at least this


class Effect(NamedTuple):
    fraction: float  # of the run's time, or of the change in the metal's temperature
    kelvins: float | None = None  # the size, if the answer is a temperature

    def __str__(self) -> str:
        if self.kelvins is not None:
            size = f"about {self.kelvins:.0f} K" if self.kelvins >= 1 else "less than 1 K"
            return f"the metal's temperature by {size}"
        size = f"about {self.fraction:.0%}" if self.fraction >= 0.01 else "less than 1%"
        return f"the time by {size}"


def remark(fraction: float, text: str, advice: str) -> Iterator[str]:
    """A warning with its advice, an assumption, or nothing, by the ``fraction`` of the answer."""
    if fraction > WARN_ABOVE:
        yield f"{text} {advice}"
    elif fraction > _NEGLIGIBLE:
        yield Assumption(text)


class Sensitivity:
    """The lag of a whole charge, and of those of its bodies that may have an answer of their own.

    Those are the ones that a condition has ``named``, and for its temperature, the lightest.
    Supports are not part of the charge. But if it ``is_covered``, its heat passes through them, so
    the lag of bodies and supports together is judged too.
    """

    def __init__(
        self,
        simulation: Simulation,
        driving: np.ndarray,
        named: Collection[str | None] = (),
        is_covered: bool = False,
    ) -> None:
        """``driving`` is T_ref in K, at every snapshot."""
        pieces = simulation.blocks.pieces
        history = simulation.history
        times = history.times()
        evenly = np.linspace(0, len(times) - 1, _MAX_SAMPLES).round().astype(int)
        ends = np.searchsorted(times, history.ends_of_stages[-_MAX_SAMPLES:] + history.set_by_metal)
        self.samples = np.unique(np.concatenate([evenly, ends, ends + 1]).clip(max=len(times) - 1))
        self.times = times[self.samples]

        def lag_of(chosen: Sequence[Piece], sets_time: bool) -> _Lag:
            is_chosen = np.array([piece in chosen for piece in pieces])
            return _Lag(simulation, self.samples, driving[self.samples], is_chosen, sets_time)

        bodies = [piece for piece in pieces if not piece.is_support]
        self._whole = lag_of(bodies, sets_time=True)
        self._lags = [self._whole]
        if len(bodies) > 1:
            self._lags += [lag_of([body], sets_time=True) for body in bodies if body.name in named]
            self._lags.append(lag_of([min(bodies, key=lambda body: body.gauge.mass)], False))
        if is_covered:
            self._lags.append(lag_of(pieces, sets_time=True))
        self.decay = float(self._whole.decay.sum())  # ∫ λ dt
        self.heat_moved = self._whole.heat_moved  # J, into or out of the charge
        self.specific_heat = self._whole.specific_heat  # J/(kg K)

    def effect_at_surface(self, conductance: np.ndarray, acts: np.ndarray | float = 1.0) -> Effect:
        """Of a δG in W/K between each node and T_ref, at the samples where it ``acts``."""
        effects = [lag.effect(acts * (lag.lags**2 @ conductance[lag.nodes])) for lag in self._lags]
        return max(effects, key=lambda effect: effect.fraction)

    def effect_within(self, dissipation: np.ndarray) -> Effect:
        """Of this Σ δG ΔT² in W K, [sample], between the nodes themselves.

        Rayleigh's principle is for the slowest mode. Of a brief one, as when metal meets a hot
        hearth, only its product with that mode counts. So δλ is replaced by the geometric mean of
        itself and its median over time.
        """
        rates = dissipation / self._whole.norm
        median = np.quantile(rates, 0.5, weights=np.gradient(self.times), method="inverted_cdf")
        return self._whole.effect(np.sqrt(rates * median) * self._whole.norm)

    def mean_coefficient(self, areas: np.ndarray) -> float:
        """The mean h in W/(m² K) by which the heat came, through these ``areas`` [node] in m²."""
        whole = self._whole
        driven = _between(np.abs(whole.lags) @ areas[whole.nodes]) @ np.diff(self.times)
        return float(self.heat_moved / driven) if driven else 0.0


class _Lag:
    """θ and λ of some pieces, at some snapshots."""

    def __init__(
        self,
        simulation: Simulation,
        samples: np.ndarray,
        driving: np.ndarray,
        is_chosen: np.ndarray,
        sets_time: bool,
    ) -> None:
        """``is_chosen`` is [piece]. ``sets_time`` says whether they may be what ends a stage."""
        blocks = simulation.blocks
        history = simulation.history
        snapshots = [history.frames[index] for index in samples]
        self._times = np.array([each.time for each in snapshots])
        self._set_by_metal = np.isin(self._times, history.set_by_metal) & sets_time
        self._ends_stage = np.isin(self._times, [*history.ends_of_stages, self._times[-1]])

        piece_of = blocks.numbering.piece_of
        self.nodes = np.flatnonzero(np.isin(piece_of, blocks.numbering.original_of[is_chosen]))
        present = np.array([each.present for each in snapshots])[:, piece_of[self.nodes]]
        temperature = np.array([each.temperature[self.nodes] for each in snapshots])
        low = temperature.min(axis=0) - 1
        high = temperature.max(axis=0) + 1
        enthalpies = [blocks.network.energy(each, self.nodes) for each in (low, high)]
        capacity = (enthalpies[1] - enthalpies[0]) / (high - low)  # J/K; a mean over the run
        self.specific_heat = float(capacity.sum() / blocks.node_masses[self.nodes].sum())

        self.lags = (driving[:, None] - temperature) * present  # K, [sample, node]
        self.norm = (self.lags**2 @ capacity).clip(1e-300)  # C θ²
        total_capacity = (present @ capacity).clip(1e-300)
        self._theta = np.sqrt(self.norm / total_capacity) * np.sign(self.lags @ capacity)
        squared_changes = present * (temperature - temperature[0]) ** 2
        self._greatest_change = np.sqrt(squared_changes @ capacity / total_capacity).max()

        rises = np.diff(temperature, axis=0) * present[1:]
        self.heat_moved = float(np.abs(rises @ capacity).sum())
        # ∫ λ dt over each interval between samples: the log of θ's fall, at the mean T_ref.
        before = (_between(self.lags) + rises / 2) ** 2 @ capacity
        after = (_between(self.lags) - rises / 2) ** 2 @ capacity
        self.decay = (np.log((before + 1e-300) / (after + 1e-300)) / 2).clip(0, _MAX_DECAY)

    def effect(self, dissipation: np.ndarray) -> Effect:
        """What adding this Σ δG ΔT² [sample] would do."""
        steps = np.diff(self._times)
        extra = _between(dissipation / self.norm) * steps  # ∫ δλ dt
        duration = max(self._times[-1] - self._times[0], 1e-9)
        delta = 0.0
        sooner = 0.0  # s
        kelvins = 0.0  # the greatest δ at the end of a stage
        start = 0  # the first interval of the present stage
        for index in range(len(steps)):
            before, theta = self._theta[index : index + 2]
            # The changed run's lag, θ - δ, decays faster; half of that is taken at each end.
            faster = math.exp(-extra[index] / 2)
            delta = before - (before - delta) * faster
            delta *= math.exp(-self.decay[index])
            delta = theta - (theta - delta) * faster
            if self._set_by_metal[index + 1] and theta:
                stage = slice(start, index + 1)
                rate = max((self.decay + extra)[stage].sum() / steps[stage].sum(), 0.3 / duration)
                sooner += -math.log(np.clip(1 - delta / theta, 1e-9, 1)) / rate
                delta = 0.0
            if self._ends_stage[index + 1]:
                kelvins = max(kelvins, abs(delta))
                start = index + 1
        of_time = Effect(min(sooner / duration, 1.0))
        of_temperature = Effect(kelvins / max(self._greatest_change, _MIN_CHANGE), kelvins)
        return of_time if sooner and of_time.fraction >= of_temperature.fraction else of_temperature


def _between(values: np.ndarray) -> np.ndarray:
    """The mean of each two successive samples."""
    return (values[1:] + values[:-1]) / 2
