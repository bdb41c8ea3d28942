"""Estimates the local error of a time step, as a ratio to the tolerance. At most 1 is acceptable.

The state *vector* y holds the energy of each node of a conduction network, and then some other
entries. A parabola through the three vectors before a step predicts its end, and the error of
entry i is the distance from that prediction, as in Milne's device:

    eᵢ = wᵢ |yᵢ − predicted yᵢ|

The *error weight* wᵢ turns the entry into kelvins; for a node it is 1 / heat capacity. With the
user's tolerance τ, in K, both a root mean square and a maximum are limited:

    c rms(e) ≤ 1.5 τ^1.5,    c maxᵢ(aᵢ eᵢ) ≤ min(4 τ, 2.8 √τ)

The ratio is the greater of the two left sides, each over its limit. c corrects for unequal steps.
aᵢ is 1 for an *exposed* node, which takes heat from outside, and for an entry that is not a node.
For an *interior* node it is max(1/8, the limit on the maximum / (20.4 τ^0.35)). For an exposed node
that is near a peak of its heat capacity, it is the greatest of that, 1/5, and 300 over the number
of exposed nodes, up to 1. In *strict* mode, which serves limits on the rate of heating, every aᵢ is
1 and the factor 1.5 is 0.8.

The limits are empirical, and hold only for τ in kelvins. Their form and factors are this project's
own, and were tuned so that the error of a whole run is about τ.
"""

from collections.abc import Sequence

import numpy as np

from thermoforge.conduction.kernels import bits_to_magnitude, magnitude_to_bits
from thermoforge.runtime.compiled import compiled
from thermoforge.stepping.equations import Equations, JacobianBounds

# The least aᵢ of an interior node. A large eᵢ there mostly comes from a kink in the enthalpy H(T),
# which the step followed well but which no parabola could predict.
_MIN_INTERIOR_FACTOR = 1 / 8
# The same holds for a surface that is transforming. On a large charge, some point of it always is.
_MIN_TRANSFORMING_FACTOR = 1 / 5
_FEW_EXPOSED_NODES = 300  # so few cross the peak together, and their errors do not cancel
_MIN_LENGTH_FACTOR = 0.5  # the floor of c; see ``error_ratio``


class ErrorTolerance:
    """The two limits, in K, for a vector with this number of ``entries``."""

    def __init__(self, tolerance: float, equations: Equations, entries: int, strict: bool) -> None:
        """``tolerance`` is τ. ``equations`` says which entries hold heat, and which are exposed."""
        # Smooth errors add up over the steps. A second-order method has a local error ∝ Δt³ and a
        # global error ∝ Δt², so the power 3/2 keeps the global error in proportion to τ.
        self._rms_limit = (0.8 if strict else 1.5) * tolerance**1.5
        # One node's error, as it crosses a kink in H(T), soon diffuses away. But it is estimated
        # poorly in long steps, so this limit grows less than in proportion to a loose τ.
        self._max_limit = min(4 * tolerance, 2.8 * tolerance**0.5)
        self._max_norm_factors = np.ones(entries)  # aᵢ
        self._network = equations.network
        self._exposed_nodes = equations.exposed[equations.exposed < equations.network.size]
        self._transforming_factor = 1.0
        if not strict:
            # Where a change of phase ends at a body's core, the error shows at once in the result.
            # So aᵢ rises with a loose τ, to keep an interior node's eᵢ within ``interior_limit``.
            interior_limit = 20.4 * tolerance**0.35
            interior_factor = max(_MIN_INTERIOR_FACTOR, self._max_limit / interior_limit)
            self._max_norm_factors[equations.control_volumes] = interior_factor
            self._max_norm_factors[equations.exposed] = 1
            among_many = min(_FEW_EXPOSED_NODES / max(len(self._exposed_nodes), 1), 1)
            self._transforming_factor = max(_MIN_TRANSFORMING_FACTOR, interior_factor, among_many)

    def _present_factors(self) -> np.ndarray:
        """aᵢ at the network's present state."""
        is_transforming = self._network.is_near_peak(self._exposed_nodes)
        factors = np.where(is_transforming, self._transforming_factor, 1.0)
        self._max_norm_factors[self._exposed_nodes] = factors
        return self._max_norm_factors

    def error_ratio(
        self, times: Sequence[float], vectors: Sequence[np.ndarray], error_weights: np.ndarray
    ) -> float:
        """The error over its limit, for the step that ends at the last of the ``times`` (s).

        There are four times t₀ to t₃, with their ``vectors``. A step with no history is taken in
        halves, and has only three times. Then t₀ = t₁, and the prediction is a straight line.

            c = max(3 (t₃ − t₂) / (t₃ − t₀), 0.5)

        This is 1 for three equal steps, and 1.5 for two halves. It is less for a short step after
        long ones, where most of the distance is the parabola's own error. But a step is often short
        because the solution has a kink, so c has a floor. The network must be at the step's end.
        """
        t0 = times[0]
        t1, t2, t3 = times[-3:]
        # The Lagrange weights at t₃ of the vectors at t₀ and t₁.
        if len(times) == 3:
            weight0 = 0.0
            weight1 = (t3 - t2) / (t1 - t2)
        else:
            weight0 = (t3 - t2) * (t3 - t1) / ((t0 - t2) * (t0 - t1))
            weight1 = (t3 - t2) * (t3 - t0) / ((t1 - t2) * (t1 - t0))
        y0 = vectors[0]
        y1, y2, y3 = vectors[-3:]
        rms, maximum = _prediction_error(
            weight1, weight0, y0, y1, y2, y3, error_weights, self._present_factors()
        )
        length_factor = max(3 * (t3 - t2) / (t3 - t0), _MIN_LENGTH_FACTOR)
        return length_factor * max(rms / self._rms_limit, maximum / self._max_limit)

    def trapezoidal_error_ratio(
        self,
        step: float,
        vectors: Sequence[np.ndarray],
        rates: Sequence[np.ndarray],
        jacobian: JacobianBounds,
    ) -> float:
        """The ratio from the last step alone, with c = 1, for use just after a kink in the inputs.

        The error is the step's defect in the trapezoidal rule:

            eᵢ = ½ wᵢ |y_end − y_start − ½ Δt (f_start + f_end)|ᵢ / (1 + ½ Δt dᵢ)

        Δt is the ``step`` (s) between the last two ``vectors``, and f = dy/dt are their ``rates``.
        d is the damping −∂fᵢ/∂yᵢ (1/s), without conduction. The denominator filters a stiff entry,
        whose rate overstates its error. The leading ½ is tuned: where the inputs are a plant's
        noisy measurements, the errors after their many kinks mostly cancel.
        """
        defect = vectors[-1] - vectors[-2] - step / 2 * (rates[0] + rates[1])
        error = np.abs(defect) * jacobian.error_weights / (1 + step / 2 * jacobian.damping)
        rms = np.sqrt(error @ error / len(error))
        maximum = (error * self._present_factors()).max()
        return 0.5 * float(max(rms / self._rms_limit, maximum / self._max_limit))


@compiled
def _prediction_error(
    weight1: float,
    weight0: float,
    y0: np.ndarray,
    y1: np.ndarray,
    y2: np.ndarray,
    y3: np.ndarray,
    error_weights: np.ndarray,
    max_norm_factors: np.ndarray,
) -> tuple[float, float]:
    """rms(e) and max(a e) in K, with y₃ predicted as y₂ + weight₁ (y₁ − y₂) + weight₀ (y₀ − y₂).

    The maximum is taken over the floats' bits, read as integers. Those sort as the magnitudes do,
    and unlike a maximum of floats, a maximum of integers vectorises.
    """
    sum_of_squares = 0.0
    max_bits = np.uint64(0)
    for i in range(len(y3)):
        predicted_change = weight1 * (y1[i] - y2[i]) + weight0 * (y0[i] - y2[i])
        error = (y3[i] - y2[i] - predicted_change) * error_weights[i]
        sum_of_squares += error**2
        max_bits = max(max_bits, magnitude_to_bits(error * max_norm_factors[i]))
    return np.sqrt(sum_of_squares / len(y3)), bits_to_magnitude(max_bits)
