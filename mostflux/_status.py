"""Why a point has no value, or why its value needs care."""

from enum import IntFlag
from typing import Any

import numpy as np


class Status(IntFlag):
    """The bits of `flux_status`. 0 is a value with no caution.

    `NO_VALUE` unites the bits that come with NaN; the others are cautions on a value.

    Examples
    --------
    >>> from mostflux import Status
    >>> Status.decode(Status.CALM | Status.NO_SOLUTION)
    ['no_solution', 'calm']
    >>> Status.count([0, 0, Status.MISSING_INPUT])
    {'good': 2, 'missing_input': 1}
    """

    __module__ = "mostflux"

    # Stored in users' files: never renumber, only append.
    MISSING_INPUT = 1 << 0
    IMPOSSIBLE_INPUT = 1 << 1
    BAD_GEOMETRY = 1 << 2
    NO_SOLUTION = 1 << 3
    NOT_CONVERGED = 1 << 4
    TOO_FEW_LEVELS = 1 << 5
    OUTSIDE_FITTED_RANGE = 1 << 6
    CALM = 1 << 7
    TWO_ROOTS = 1 << 8
    NEAR_ROUGHNESS = 1 << 9
    NO_HUMIDITY = 1 << 10
    IMPLAUSIBLE_HUMIDITY = 1 << 11
    POOR_FIT = 1 << 12
    FAULTY_SENSOR = 1 << 13
    ILL_CONDITIONED = 1 << 14
    COUNTER_GRADIENT = 1 << 15
    MELTING = 1 << 16
    COARE_FIRST_PASS = 1 << 17
    ABOVE_BOUNDARY_LAYER = 1 << 18
    NO_SHEAR = 1 << 19
    FROZEN_SOIL = 1 << 20
    GAP_FILLED = 1 << 21
    UNSETTLED = 1 << 22
    ABOVE_SURFACE_LAYER = 1 << 23
    SUSPECT_INPUT = 1 << 24
    SOME_OUTPUTS_MISSING = 1 << 25
    FLUX_LIMITED = 1 << 26
    ESTIMATES_DISAGREE = 1 << 27

    NO_VALUE = (
        MISSING_INPUT
        | IMPOSSIBLE_INPUT
        | BAD_GEOMETRY
        | NO_SOLUTION
        | NOT_CONVERGED
        | TOO_FEW_LEVELS
        | ABOVE_BOUNDARY_LAYER
        | NO_SHEAR
    )

    @classmethod
    def decode(cls, status: Any) -> list[str]:
        """The names of the bits that are set in one status, or anywhere in an array of them."""
        return [name for name in cls.count(status) if name != "good"]

    @classmethod
    def count(cls, status: Any) -> dict[str, int]:
        """How many points are good, and how many carry each bit that occurs.

        `status` is a result or its `flux_status`. A lazy one is computed, in one pass. Points
        that `where` has masked are left out.
        """
        if hasattr(status, "data_vars"):
            status = status["flux_status"]
        data = status.data if hasattr(status, "dims") else status
        if hasattr(data, "to_delayed"):
            import dask

            blocks = data.to_delayed().flat
            totals = np.sum(dask.compute(*map(dask.delayed(_tally), blocks)), axis=0)
        else:
            totals = _tally(np.asarray(data))
        names = ["good", *(str(bit.name).lower() for bit in cls)]
        return {name: int(n) for name, n in zip(names, totals, strict=True) if n or name == "good"}


MEANINGS = {
    Status.MISSING_INPUT: "An input that this point needs is NaN.",
    Status.IMPOSSIBLE_INPUT: "An input is infinite or outside its physical range: check its unit.",
    Status.BAD_GEOMETRY: "A height is not above the displacement plus the roughness length, "
    "two levels coincide, or a roughness length is not positive.",
    Status.NO_SOLUTION: "The equations have no root: the air is too stable for the family, there "
    "is no wind, the wind does not increase with height, a heat flux is too strong for it, or the "
    "method is not for this surface.",
    Status.NOT_CONVERGED: "A root may exist, but the solver did not reach its tolerance.",
    Status.TOO_FEW_LEVELS: "The record has too few valid levels.",
    Status.OUTSIDE_FITTED_RANGE: "The stability is beyond the observations that the functions "
    "were fitted to.",
    Status.CALM: "The mean wind is below 0.5 m/s, where similarity theory is doubtful.",
    Status.TWO_ROOTS: "The equations have a second root. The one nearest neutral is given.",
    Status.NEAR_ROUGHNESS: "A sensor is within ten roughness lengths of the displaced surface.",
    Status.NO_HUMIDITY: "No humidity difference is known, so the point was solved dry and the "
    "humidity outputs are NaN.",
    Status.IMPLAUSIBLE_HUMIDITY: "A humidity is above 105 % of saturation, or was extrapolated "
    "below zero.",
    Status.POOR_FIT: "The levels scatter about the fitted profile by more than the sensor errors "
    "allow.",
    Status.FAULTY_SENSOR: "The fit left out a sensor: its reading or height was impossible, or the "
    "robust fit found it faulty.",
    Status.ILL_CONDITIONED: "Small errors in the inputs move the result a lot, as at a Bowen "
    "ratio near -1.",
    Status.COUNTER_GRADIENT: "A flux runs up its gradient, or the wind falls with height at "
    "the top of a mast.",
    Status.MELTING: "The surface is held at the melting point, and the surplus energy melts it.",
    Status.COARE_FIRST_PASS: "COARE judged the point too stable to iterate, and kept one pass.",
    Status.ABOVE_BOUNDARY_LAYER: "The height is at or above the top of the boundary layer.",
    Status.NO_SHEAR: "The wind does not change with height.",
    Status.FROZEN_SOIL: "Part of the soil is below 0 °C, and freezing is not modelled.",
    Status.GAP_FILLED: "The value bridges a gap in the input.",
    Status.UNSETTLED: "The value is defined, but is no root to the usual tolerance: a sea "
    "algorithm's last pass still changed it by over 0.1 %; NCAR's equations have no root, and the "
    "point is taken as neutral; or the root lies in a joint of Andreas's model, and holds to "
    "0.1 %.",
    Status.ABOVE_SURFACE_LAYER: "A profile was extrapolated beyond a tenth of the boundary layer's "
    "height, given or estimated.",
    Status.SUSPECT_INPUT: "An input is possible but implausible, as a fill value or a wrong unit "
    "would make it.",
    Status.SOME_OUTPUTS_MISSING: "Some of the outputs asked for are NaN, and the others stand. An "
    "input that only they need, such as the wind's direction, is bad, or they are undefined here.",
    Status.FLUX_LIMITED: "The wind cannot carry the downward heat flux that was asked of it, so "
    "the limit is given, and the energy balance does not close.",
    Status.ESTIMATES_DISAGREE: "Two estimates that were combined differ strongly, as over an "
    "irrigated field in dry air.",
}


def _tally(status: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """The number of good points, then the number with each bit."""
    if status.dtype.kind == "f":
        status = status[~np.isnan(status)]
    status = np.asarray(status, np.int32)
    present = int(np.bitwise_or.reduce(status, axis=None))
    counts = [np.count_nonzero(status & int(bit)) if present & bit else 0 for bit in Status]
    return np.array([status.size - np.count_nonzero(status), *counts])
