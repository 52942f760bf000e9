"""What a node's triangles probably are before its own sampled ones are looked at.

The prior mean is a share of the node's ceiling, regressed on its outline. The regression learns
from the run's own unbiased estimates: each is very noisy, but there are many.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array

# Triangles that share a sampled edge are found together. For a node whose triangles spread evenly
# over its d edges that adds (16/9)(1/p - 1)/d to the relative variance; real ones are less even.
_CLUMPING = 2.5
_RIDGE = 2.0
_STEPS = 10
# Relative variances to choose from, and the one assumed where the sample says nothing.
_SPREADS = np.geomspace(0.05, 4, 20)
_USUAL_SPREAD = 0.4


class Evidence(NamedTuple):
    """Some nodes' figures, with the triangles found for certain taken out of both counts."""

    features: Array  # one row a feature
    room: Array  # the ceiling
    estimate: Array  # the unbiased count
    variance: Array
    open_edges: Array


@dataclass(frozen=True)
class Prior:
    """A Gamma distribution a node. ``unit`` is q - 1 for a typical sampled triangle."""

    centre: Array
    scale: Array
    form: Array
    unit: float
    sampled_edges: int
    spread: float = _USUAL_SPREAD

    @classmethod
    def fit(cls, evidence: Evidence, sampled_edges: int) -> "Prior":
        """Quasi-likelihood logistic regression, quadratic in the features, with a ridge."""
        features, room, estimate = evidence.features, evidence.room, evidence.estimate
        known = features if len(room) else np.zeros((len(features), 1), np.float32)
        centre, scale = known.mean(axis=1, keepdims=True), known.std(axis=1, keepdims=True) + 1e-3
        unit = (evidence.variance.sum() + 1) / (estimate.sum() + 1)
        inputs = _standardised(features, centre, scale).astype(np.float64)
        left, right = np.triu_indices(len(inputs))
        basis = inputs[left] * inputs[right]
        # The first input is the constant 1: its own term is free, and true products cost more.
        penalty = _RIDGE * np.where(left > 0, 10.0, np.where(right > 0, 1.0, 0.05))
        clumping = _clumping(unit, sampled_edges, evidence.open_edges)
        weights = np.zeros(len(basis))
        for _ in range(_STEPS):
            share = _logistic(weights @ basis)
            mean = room * share
            slope = mean * (1 - share)
            noise = mean * (unit + mean * (clumping + _USUAL_SPREAD * (1 - share))) + 1e-9
            curvature = (basis * (slope**2 / noise)) @ basis.T + np.diag(penalty)
            pull = basis @ (slope / noise * (estimate - mean)) - penalty * weights
            step = np.linalg.solve(curvature, pull)
            weights += step / max(1.0, np.abs(step @ basis).max(initial=0) / 4)

        share = _logistic(weights @ basis)
        telling = room * share > unit / 2  # nodes that can expect a hit
        share, mean = share[telling], (room * share)[telling]
        noise = mean * (unit + mean * (clumping[telling] + _SPREADS[:, None] * (1 - share))) + 1e-9
        misfit = (np.log(noise) + (estimate[telling] - mean) ** 2 / noise).sum(axis=1)
        spread = _SPREADS[np.argmin(misfit + 3 * np.log(_SPREADS / _USUAL_SPREAD) ** 2)]
        form = np.zeros((len(inputs), len(inputs)), np.float32)
        form[left, right] = weights
        return cls(centre, scale, form, float(unit), sampled_edges, float(spread))

    def posterior(self, evidence: Evidence) -> tuple[Array, Array]:
        """Mean and variance given the node's own estimate, taken as a scaled Poisson count."""
        inputs = _standardised(evidence.features, self.centre, self.scale)
        share = _logistic(np.einsum("in,in->n", self.form @ inputs, inputs).astype(np.float64))
        mean, estimate = evidence.room * share, evidence.estimate
        shape = 1 / ((self.spread + 1 / mean) * (1 - share))
        # A node's own hits say what its triangles weigh, with one typical hit thrown in.
        unit = (evidence.variance + self.unit**2) / (estimate + self.unit)
        unit += (
            _clumping(self.unit, self.sampled_edges, evidence.open_edges) * (mean + estimate) / 2
        )
        rate = shape / mean + 1 / unit
        mean = (shape + estimate / unit) / rate
        return mean, mean / rate


def _standardised(features: Array, centre: Array, scale: Array) -> Array:
    inputs = np.ones((len(features) + 1, features.shape[1]), np.float32)
    np.clip((features - centre) / scale, -4, 4, out=inputs[1:])  # a quadratic extrapolates badly
    return inputs


def _logistic(logit: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(logit, -20, 12)))


def _clumping(unit: float, sampled_edges: int, open_edges: Array) -> Array:
    return _CLUMPING * ((1 + unit) ** (1 / sampled_edges) - 1) / open_edges
