"""The least-squares problem, and its solution by iteratively reweighted Gauss-Newton steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from csrukf_ros.filtering.normal_equations import NormalEquations
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.site.batch.excess import Excess, excess_of
from csrukf_ros.site.batch.factor import Factor
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.links import Judged, Worth, by_links, passes_by
from csrukf_ros.site.batch.motion import by_inertia, by_wheels
from csrukf_ros.site.batch.poses import Poses, by_poses
from csrukf_ros.site.batch.readings import Readings
from csrukf_ros.site.batch.spans import Spans, by_spans
from csrukf_ros.site.batch.surveyed import Surveyed, by_survey
from csrukf_ros.site.batch.unknowns import Priors, Unknowns

DAMPING = 1e-3  # so that what nothing measures stays where it is
SETTLED = 0.002  # m, a step after which the rest hardly matter
DRAWS = 100
# The true covariance over the problem's, whose measurements are less independent than it assumes.
INFLATION = 3.0
ROUGH = 4.0  # times the usual slip: a rough floor, or odometry that is not from wheels
BLUR = 0.3  # m that a rough start is forgiven
BLURRED_ROUNDS, ROUNDS = 4, 12  # steps with a blur, and without


class Solution(NamedTuple):
    """`cost` is -log of the evidence, by Laplace's approximation.

    `root` is the whitened Jacobian of the `free` unknowns.
    """

    values: Array
    cost: float
    excess: Excess
    judged: Judged
    free: Index
    root: sparse.csr_matrix
    equations: NormalEquations
    level_weights: Array

    def covariance(self, unknowns: Index) -> Array:
        """Of unknowns that are not the path's. Those that are held have none."""
        covariance = self.equations.dense_covariance
        columns = np.asarray(self.free[: len(covariance), None] == unknowns, dtype=float)
        return np.asarray(columns.T @ covariance @ columns)

    def variances(self) -> Array:
        """By unknown. The path's, and those that are held, have zero."""
        variances, dense = np.zeros(len(self.values)), self.equations.dense_covariance.diagonal()
        variances[self.free[: len(dense)]] = dense
        return variances

    def moved_by(self, errors: Array) -> Array:
        """How far each unknown would move, if each reading's level were wrong by so much."""
        pull = self.excess.jacobian.T @ (self.level_weights * errors)
        moves = np.zeros(len(self.values))
        moves[self.free] = self.equations.solve(pull[self.free])
        return moves

    def draws(self) -> Array:
        """Errors drawn from the posterior, a column each. SciPy has no sparse inverse."""
        random = np.random.default_rng(0)
        draws = np.zeros((len(self.values), DRAWS))
        for draw in draws.T:
            pull = self.root.T @ random.standard_normal(self.root.shape[0])
            pull += np.sqrt(DAMPING) * random.standard_normal(len(pull))
            draw[self.free] = self.equations.solve(pull)
        return draws


@dataclass(frozen=True)
class Problem:
    """`mounts` are the tags' places on the levelled base, by reading. `noise` is one range's."""

    layout: Unknowns
    knots: Knots
    readings: Readings
    mounts: Array
    noise: float
    acceleration_std: float
    poses: Sequence[Poses] = ()
    surveyed: Surveyed | None = None  # of these very readings, so `where` leaves it out
    spans: Spans | None = None
    counts_places_once: bool = False  # for evidence of the site. Each pass is a new path to fit.
    roughness: float = 1.0  # times the usual slip of wheels
    on_round: Callable[[int], None] = lambda _: None  # is told how many knots it had

    def solve(self, values: Array, priors: Priors, rounds: int, blur: float = 0.0) -> Solution:
        """From `values`. A `blur`, in metres, forgives a start that is so far off."""
        mean, std = priors
        values = np.where(std > 0, values, mean)
        free = np.flatnonzero(std > 0)
        stiffness = 1 / std[free]
        for _ in range(rounds):
            factors, excess, judged = self._linearize(values, blur)
            roots = np.sqrt(np.concatenate([each.weights for each in factors]))
            jacobian = sparse.diags(roots) @ sparse.vstack(
                [each.jacobian for each in factors], "csr"
            )
            root = sparse.vstack([jacobian[:, free], sparse.diags(stiffness)], "csr")
            strain = stiffness * (values - mean)[free]
            residuals = np.append(
                roots * np.concatenate([each.residuals for each in factors]), strain
            )
            information = root.T @ root + DAMPING * sparse.identity(len(free))
            equations = NormalEquations(information, int((free < self.layout.terms).sum()))
            step = equations.solve(root.T @ residuals)
            values[free] -= step
            self.on_round(len(self.knots.times))
            if np.abs(step).max() < SETTLED:
                break
        cost = sum(each.cost for each in factors) + strain.dot(strain) / 2
        cost += np.log(std[free][stiffness > 0]).sum()
        cost += equations.log_determinant() / 2
        return Solution(values, cost, excess, judged, free, root, equations, factors[0].weights)

    def settle(self, values: Array, priors: Priors, blurs: Sequence[float] = (BLUR,)) -> Solution:
        """From a rough start, through ever sharper `blurs`."""
        for blur in blurs:
            values = self.solve(values, priors, BLURRED_ROUNDS, blur).values
        return self.solve(values, priors, ROUNDS)

    def with_likeliest_wheels(self, start: Solution, priors: Priors) -> tuple["Problem", Solution]:
        """Goes on with ROUGH odometry if that has the more evidence."""
        if not self.knots.is_driven.any():
            return self, start
        rough = replace(self, roughness=ROUGH)
        other = rough.solve(start.values, priors, ROUNDS)
        if other.cost < start.cost:
            return rough, other
        return self, start

    def excess(self, values: Array) -> Excess:
        return excess_of(self.layout, values, self.knots, self.readings, self.mounts)

    def where(self, rows: Any) -> "Problem":
        """With some of the readings."""
        return replace(
            self, readings=self.readings.where(rows), mounts=self.mounts[rows], surveyed=None
        )

    def on_knots(self, is_kept: NDArray[np.bool_]) -> "Problem":
        """With the readings that lie between two such knots."""
        knot = self.knots.between(self.readings.times).knot
        return self.where(is_kept[knot] & is_kept[knot + 1])

    def part(self, knots: slice) -> tuple["Problem", Index]:
        """With some knots in a row, and no poses. Returns its unknowns' indices among ours too."""
        times = self.knots.times[knots]
        part = self.where((self.readings.times >= times[0]) & (self.readings.times <= times[-1]))
        layout = Unknowns(len(self.layout.anchors), len(self.layout.tag_offsets), len(times))
        unknowns = np.append(np.arange(layout.terms), self.layout.path[knots])
        return replace(
            part, layout=layout, knots=Knots(times, self.knots.wheels), poses=()
        ), unknowns

    @property
    def is_heard(self) -> NDArray[np.bool_]:
        """By anchor."""
        return np.bincount(self.readings.anchors, minlength=len(self.layout.anchors)) > 0

    @property
    def is_measured(self) -> NDArray[np.bool_]:
        """By knot, whether a reading lies between it and the next."""
        knots = self.knots.between(self.readings.times).knot
        return np.bincount(knots, minlength=len(self.knots.times)) > 0

    def distance(self, values: Array) -> Array:
        """How far the robot has gone by each reading."""
        by_knot = self.knots.distance(values[self.layout.path])
        return np.asarray(np.interp(self.readings.times, self.knots.times, by_knot))

    def _linearize(self, values: Array, blur: float) -> tuple[list[Factor], Excess, Judged]:
        layout, knots = self.layout, self.knots
        readings, surveyed = self.readings, self.surveyed
        excess, distance = self.excess(values), self.distance(values)
        novelty = surveyed.novelty if surveyed else np.ones(len(distance))
        passes = (
            passes_by(excess.tags, distance) if self.counts_places_once else np.ones(len(distance))
        )
        worth = Worth(novelty, passes)
        factors, judged = by_links(readings, excess, distance, self.noise, blur, worth)
        if surveyed:
            white = self.noise**2 / readings.pooled + blur**2
            factors.append(
                by_survey(layout, values, knots, readings, self.mounts, surveyed, distance, white)
            )
        if self.spans:
            factors.append(by_spans(layout, values, self.spans.among(self.is_heard), blur))
        factors += by_wheels(layout, values, knots, self.roughness)
        factors += by_inertia(layout, values, knots, self.acceleration_std)
        for poses in self.poses:
            factors += by_poses(layout, values, knots, poses)
        return factors, excess, judged
