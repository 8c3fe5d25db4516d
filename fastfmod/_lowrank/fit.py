"""The dense fit. The validation edges choose its start, its stopping point and its prior."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._graphs.table import Table
from .._holdout.observations import Observations
from .._holdout.split import Parts, Split
from .._holdout.validation import CLEAR, Validation
from .._kernels.jit import Array
from .._runtime.progress import Report
from .block_model import BlockModel
from .product import LowRank
from .starts import Start

_PRIORS = (3.0 ** np.arange(-3, 5)).astype(np.float32)  # the pseudo-edges that are tried
# The fit stops once a pass adds under this share of the likelihood, or in a large graph these nats.
_LEAST_SHARE, _LEAST_GAIN = 0.002, 0.02
_MUCH = 0.4  # of what a higher rank could add at most; a split of a true community adds under 0.2


@dataclass(frozen=True)
class DenseFit:
    """The block model of each fold.

    Attributes:
        product: Its D, with a mean of 1.
        capped: Whether the graph holds more communities than the cap.
        power: The power of the weights that the model last learnt from.
    """

    model: BlockModel
    product: LowRank
    capped: bool
    power: float

    def on(self, observations: Observations) -> "DenseFit":
        """Return the fit with its first fold's model ready to learn from all the observations."""
        return replace(self, model=self.model.on(observations.tempered(self.power)))


@dataclass(frozen=True)
class _Trial:
    """A model in training, the prior that now predicts best, and D at the validation edges."""

    model: BlockModel
    prior: float
    ratios: Array
    likelihood: float
    converged: bool = False


def fit(split: Split, starts: list[Start], report: Report) -> DenseFit:
    """Fit a block model from the start that predicts better."""
    tolerance = _LEAST_GAIN * (1 - split.effort**2)
    edges, power = split.tempered.edges, split.tempered.power
    trial, start = _better_start(split.tempered.train, starts, edges, tolerance)
    report(f"fitting {start.rank} communities")
    while not trial.converged:
        trial = _advanced(trial, edges, trial.model.passes_per_round, tolerance)
    found = _finished(split, trial, start.capped, power)
    del trial
    for milder in (split.for_tree, split.raw):
        if milder.power > power:
            found, power = _less_tempered(split, found, milder), milder.power
    return found


def _better_start(
    table: Table, starts: list[Start], edges: Validation, tolerance: float
) -> tuple[_Trial, Start]:
    """Compare the starts after one pass.

    A higher rank that no test has shown must predict clearly better, or add much of what it could.
    """

    def tried(start: Start) -> _Trial:
        trial = _validated(BlockModel.of(table, start), edges)
        has_had_pass = any(labels is None for labels in start.labels)
        return trial if has_had_pass else _advanced(trial, edges, 1, tolerance)

    start, *others = sorted(starts, key=lambda start: start.rank)
    best = tried(start)
    for other in others:
        trial = tried(other)
        gap, error = edges.advantage(trial.ratios, best.ratios)
        margin = min(CLEAR * error, _MUCH * math.log(other.rank / start.rank))
        if gap > (0 if other.tested else margin):
            best, start = trial, other
    return best, start


def _advanced(trial: _Trial, edges: Validation, passes: int, tolerance: float) -> _Trial:
    """Return the trial after these passes, or as it is if they predict worse."""
    model = trial.model
    for _ in range(passes):
        model = model.updated()
    after = _validated(model, edges)
    gain = (after.likelihood - trial.likelihood) / passes
    converged = not gain > max(tolerance, _LEAST_SHARE * max(after.likelihood, _LEAST_SHARE))
    return replace(after if gain >= 0 else trial, converged=converged)


def _validated(model: BlockModel, edges: Validation) -> _Trial:
    ratios = model.ratios_by_prior(edges.rows, edges.columns, _PRIORS)
    likelihoods = np.log(ratios) @ edges.weights
    best, offset = int(likelihoods.argmax()), 0.0
    if 0 < best < len(_PRIORS) - 1:  # the top of the parabola through it and its neighbours
        rise, fall = likelihoods[best] - likelihoods[[best - 1, best + 1]]
        offset = (rise - fall) / (2 * (rise + fall))
    prior = float(_PRIORS[best] * (_PRIORS[1] / _PRIORS[0]) ** offset)
    return _Trial(model, prior, ratios[best], float(likelihoods[best]))


def _finished(split: Split, trial: _Trial, capped: bool, power: float) -> DenseFit:
    model = trial.model.with_prior(trial.prior)
    return DenseFit(model, model.product.scaled(*split.margins), capped, power)


def _less_tempered(split: Split, found: DenseFit, parts: Parts) -> DenseFit:
    """Go on to these weights, if that predicts the weights as given clearly better."""
    model = found.model.on(parts.train)
    for _ in range(2 * model.passes_per_round):
        model = model.updated()
    trial = _validated(model, parts.edges)
    rival = _finished(split, trial, found.capped, parts.power)
    edges = split.raw.edges
    gap, error = edges.advantage(*(x.product.at(edges.rows, edges.columns) for x in (rival, found)))
    return rival if gap > CLEAR * error else found
