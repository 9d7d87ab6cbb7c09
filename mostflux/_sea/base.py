"""What a sea algorithm is, the work that all of them share, and the table of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mostflux._errors import choose
from mostflux._formula import Real, flag, grouped, run, smoothly, trees, where
from mostflux._inputs.reader import Reader
from mostflux._layer import bulk
from mostflux._layer.differences import Differences
from mostflux._layer.equations import Scales
from mostflux._layer.observations import Cover, Mast, Sea, has_value, masked
from mostflux._layer.obukhov import Solution
from mostflux._layer.output_table import Outputs
from mostflux._layer.solved import layer_outputs
from mostflux._physics.schemes import SCHEMES, Scheme
from mostflux._physics.similarity import Similarity
from mostflux._sea.water import with_sine
from mostflux._status import Status

# A first guess of ζ foretells the side that the passes take and, with the wind (m/s), how many.
_WIND_GRADES = (2.0, 4.0, 9.0)
GRADES = 7 * (len(_WIND_GRADES) + 1)


class SolvedAir(NamedTuple):
    density: Real
    heat_capacity: Real


class SeaSolution(NamedTuple):
    solution: Solution
    skin_drop: Real  # the water's temperature less the skin's
    air: SolvedAir | None = None


class SeaAlgorithm(ABC):
    """A bulk algorithm that is defined by its own procedure, and not by the library's solver.

    It has no state: its constants are the scheme's. Land and ice are solved as in any scheme.
    A subclass gives four steps: `differences`, `problem`, `graded` and `solvers`.
    """

    name: ClassVar[str]  # as in `Scheme.sea_algorithm`
    lower_psi: ClassVar[bool] = False  # whether its profiles keep Ψ(z0/L)
    has_skin: ClassVar[bool] = True  # if not, it was fitted to the temperature of the water below
    solves_air: ClassVar[bool] = False  # whether ρ and cp follow from the solution
    albedo: ClassVar[float] = 0.055  # of the water, for its heat budget, where the data has none
    emissivity: ClassVar[float] = 0.97
    warm_layer: ClassVar[str | None] = "coare"  # the model that warm_layer=True takes
    # Each takes a problem and a status, and solves one group of points: see `sorting_key`.
    solvers: ClassVar[tuple[Callable[[Any, Real], SeaSolution], ...]]

    def read(self, reader: Reader, cover: Cover, sea: Sea) -> Sea:
        """`sea`, with whatever else the algorithm takes from the data."""
        return sea

    def review_air(self, reader: Reader, mast: Mast, scheme: Scheme) -> None:  # noqa: B027
        """Tell the reader of any assumption about the air's sensors."""

    @staticmethod
    @abstractmethod
    def differences(mast: Mast, cover: Cover, scheme: Scheme) -> tuple[Differences, Any]:
        """Air less water by its own thermodynamics, and any extras. It is run in float64."""

    @abstractmethod
    def problem(
        self, mast: Mast, cover: Cover, scheme: Scheme, differences: Differences, extras: Any
    ) -> Any:
        """What `graded` and the solvers take: a named tuple with a `layer`. It computes nothing."""

    @staticmethod
    @abstractmethod
    def graded(problem: Any, status: Real) -> tuple[Real, Real]:
        """The status with the geometry judged, and the `sorting_key` of each point."""

    def opened(
        self, problem: Any, cover: Cover, status: Real, precision: Any
    ) -> tuple[SeaSolution, Real]:
        """A solution for the solvers to fill in, with the status from `graded`, and its keys."""
        status, keys = run(self.graded, problem, status, precision=precision)
        empty = partial(np.empty_like, keys, dtype=precision)
        solution = Solution(Scales(*(empty() for _ in Scales._fields)), status)
        air = SolvedAir(empty(), empty()) if self.solves_air else None
        return SeaSolution(solution, empty(), air), keys

    def solve(
        self, mast: Mast, cover: Cover, scheme: Scheme, names: tuple[str, ...], precision: Any
    ) -> Outputs:
        """The named outputs of a batch of points, as `_layer.bulk.solve` gives them."""
        assert cover.sea is not None
        run_own: Any = partial(run, smoothly) if cover.sea.is_smooth else run
        cover = cover._replace(sea=with_sine(cover.sea))
        differences, extras = run_own(self.differences, mast, cover, scheme, storage=precision)
        problem = self.problem(mast, cover, scheme, differences, extras)
        found, keys = self.opened(problem, cover, differences.motion.status, precision)
        status = found.solution.status
        for solver, at in zip(self.solvers, grouped(keys, GRADES, len(self.solvers)), strict=True):
            if at.size:
                run_own(
                    solver,
                    problem,
                    status,
                    precision=precision,
                    at=at,
                    into=found,
                    wide=True,
                    mostly_single=True,
                )

        wanted = tuple(name for name in names if name not in bulk.SKIN_OUTPUTS)
        air = differences.air
        if found.air is not None:
            air = air._replace(**found.air._asdict())
        functions = Similarity(scheme.family, lower_psi=self.lower_psi)
        solved = (problem.layer, functions, found.solution, air, differences.motion, True)
        outputs: Outputs = run(layer_outputs, wanted, *solved, precision=precision)
        if len(wanted) < len(names):
            skin = (status, differences.surface_temperature, found.skin_drop)
            outputs |= run(skin_outputs, *skin, precision=precision)
        return outputs


def skin_outputs(status: Real, water_temperature: Real, drop: Real) -> Outputs:
    drop = masked(status, drop)
    return {"cool_skin_temperature_drop": drop, "surface_temperature": water_temperature - drop}


def grade(zeta: Real, wind: Real, zeta_limits: tuple[float, ...]) -> Real:
    """A number below `GRADES`, which points that iterate alike share. Give six limits of ζ."""
    by_wind = sum(flag(wind > limit, 1) for limit in _WIND_GRADES)
    return by_wind + sum(flag(zeta > limit, len(_WIND_GRADES) + 1) for limit in zeta_limits)


def sorting_key(key: Real, status: Real, groups: int) -> Real:
    """`key` is group × `GRADES` + `grade`. A point with no value is put in none of the groups."""
    return where(has_value(status), key, groups * GRADES)


def checked(scales: Scales, status: Real, skin_drop: Real) -> SeaSolution:
    """The solution, with NO_SOLUTION where the passes have broken down."""
    total = sum(abs(x) for x in trees.leaves(scales))
    is_sound = (total < 1e30) & (scales.friction_velocity > 0.0) & (scales.speed > 0.0)
    return SeaSolution(Solution(scales, status | flag(~is_sound, Status.NO_SOLUTION)), skin_drop)


_ALGORITHMS: dict[str, SeaAlgorithm] = {}


def register(algorithm: SeaAlgorithm, *schemes: Scheme) -> None:
    """Make an algorithm known, with the named schemes that select it."""
    _ALGORITHMS[algorithm.name] = algorithm
    SCHEMES.update({scheme.name: scheme for scheme in schemes})


def algorithm_of(scheme: Scheme) -> SeaAlgorithm | None:
    """None, if the scheme solves the sea as it does any other surface."""
    name = {None: scheme.sea_algorithm, "3.0": "coare3.0"}.get(scheme.coare, "coare")
    return None if name is None else choose("sea_algorithm", name, _ALGORITHMS)
