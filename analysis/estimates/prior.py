"""An empirical Bayes prior for each node's triangles, learnt from the run's own estimates.

The prior is a Gamma distribution. Its mean is a share of the node's ceiling, a certain upper bound
on its triangles. A logistic regression predicts that share from the figures of
``furl.exact.signatures``. Its targets are the sampler's unbiased estimates: each is very noisy, but
there are many.

An estimate is modelled as an overdispersed Poisson count. If its mean is m, a share s of the
ceiling, its variance is m (dispersion + m (clumping + relative_variance (1 - s))).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from furl.runtime.jit import Array

# Triangles that share a sampled edge are found together. For a node whose triangles spread evenly
# over its d edges that adds (16/9)(1/p - 1)/d to the relative variance; real ones are less even.
_CLUMPING_FACTOR = 2.5
# Ridge penalties. The intercept is almost free, and products of features cost the most.
_INTERCEPT_PENALTY = 0.1
_LINEAR_PENALTY = 2.0
_QUADRATIC_PENALTY = 20.0
_SCORING_STEPS = 10  # of Fisher scoring
_MAX_LOGIT_STEP = 4  # a step is shortened to change no node's logit by more, lest it overshoot
_MAX_FEATURE_Z = 4  # standardised features are clipped here, as a quadratic extrapolates badly
# The prior's relative variance is chosen from this grid.
_RELATIVE_VARIANCES = np.geomspace(0.05, 4, 20)
# It is assumed to be this where the sample says nothing.
_DEFAULT_RELATIVE_VARIANCE = 0.4
# What a relative variance costs, in deviance, for its squared log distance from that default.
_PULL_TO_DEFAULT = 3


class Observations(NamedTuple):
    """What the model is given of some nodes. Triangles found for certain are subtracted out."""

    features: Array  # one row a feature, one column a node
    ceiling: Array
    estimate: Array  # the unbiased count
    variance: Array  # of that estimate
    open_edges: Array  # how many of the node's edges may be in a triangle


@dataclass(frozen=True)
class Prior:
    """A fitted model that gives each node a Gamma distribution over its triangles."""

    feature_means: Array
    feature_scales: Array
    quadratic_form: Array  # of 1 and the standardised features; it gives the share's logit
    dispersion: float  # an estimate's variance over its mean: a typical triangle's weight, less 1
    sampled_edges: int  # how many of a triangle's edges must be sampled for it to be found
    relative_variance: float = _DEFAULT_RELATIVE_VARIANCE

    @classmethod
    def fit(cls, observations: Observations, sampled_edges: int) -> "Prior":
        """Fit a quasi-likelihood logistic regression, quadratic in the features, with a ridge."""
        features = observations.features
        # With no nodes to learn from, one node of zeros gives a mean and a scale.
        reference = features if features.size else np.zeros((len(features), 1), np.float32)
        means = reference.mean(axis=1, keepdims=True)
        scales = reference.std(axis=1, keepdims=True) + 1e-3
        dispersion = (observations.variance.sum() + 1) / (observations.estimate.sum() + 1)
        clumping = _clumping(dispersion, sampled_edges, observations.open_edges)

        # The terms are all products of two inputs, of which the first is the constant 1.
        inputs = _standardised(features, means, scales).astype(np.float64)
        left, right = np.triu_indices(len(inputs))
        terms = inputs[left] * inputs[right]
        penalty = np.where(
            left > 0, _QUADRATIC_PENALTY, np.where(right > 0, _LINEAR_PENALTY, _INTERCEPT_PENALTY)
        )
        weights = _fit_weights(observations, terms, penalty, dispersion, clumping)
        quadratic_form = np.zeros((len(inputs), len(inputs)), np.float32)
        quadratic_form[left, right] = weights
        share = _logistic(weights @ terms)
        return cls(
            feature_means=means,
            feature_scales=scales,
            quadratic_form=quadratic_form,
            dispersion=float(dispersion),
            sampled_edges=sampled_edges,
            relative_variance=_fit_relative_variance(observations, share, dispersion, clumping),
        )

    def posterior(self, observations: Observations) -> tuple[Array, Array]:
        """Return each node's posterior mean and variance, by a Gamma-Poisson update.

        The node's estimate is taken as a Poisson count that is scaled by its dispersion.
        """
        inputs = _standardised(observations.features, self.feature_means, self.feature_scales)
        logit = np.einsum("in,in->n", self.quadratic_form @ inputs, inputs)
        share = _logistic(logit.astype(np.float64))
        prior_mean = observations.ceiling * share
        # The prior's variance is (m + relative_variance m²)(1 - s), and shape is m² / variance.
        shape = 1 / ((self.relative_variance + 1 / prior_mean) * (1 - share))
        estimate = observations.estimate
        # A node's dispersion comes from its sampled triangles, smoothed with one typical triangle.
        dispersion = (observations.variance + self.dispersion**2) / (estimate + self.dispersion)
        clumping = _clumping(self.dispersion, self.sampled_edges, observations.open_edges)
        dispersion += clumping * (prior_mean + estimate) / 2
        rate = shape / prior_mean + 1 / dispersion
        mean = (shape + estimate / dispersion) / rate
        return mean, mean / rate


def _fit_weights(
    observations: Observations, terms: Array, penalty: Array, dispersion: float, clumping: Array
) -> Array:
    """Maximise the penalised quasi-likelihood of the estimates by Fisher scoring."""
    weights = np.zeros(len(terms))
    for _ in range(_SCORING_STEPS):
        share = _logistic(weights @ terms)
        mean = observations.ceiling * share
        slope = mean * (1 - share)  # of the mean, by the logit
        variance = _model_variance(mean, share, dispersion, clumping, _DEFAULT_RELATIVE_VARIANCE)
        information = (terms * (slope**2 / variance)) @ terms.T + np.diag(penalty)
        gradient = terms @ (slope / variance * (observations.estimate - mean)) - penalty * weights
        step = np.linalg.solve(information, gradient)
        weights += step / max(1.0, np.abs(step @ terms).max(initial=0) / _MAX_LOGIT_STEP)
    return weights


def _fit_relative_variance(
    observations: Observations, share: Array, dispersion: float, clumping: Array
) -> float:
    """Choose the relative variance by Gaussian likelihood, with a pull toward the default."""
    mean = observations.ceiling * share
    informative = mean > dispersion / 2  # nodes that can expect a sampled triangle
    mean = mean[informative]
    variance = _model_variance(
        mean, share[informative], dispersion, clumping[informative], _RELATIVE_VARIANCES[:, None]
    )
    residuals = observations.estimate[informative] - mean
    deviance = (np.log(variance) + residuals**2 / variance).sum(axis=1)
    penalty = _PULL_TO_DEFAULT * np.log(_RELATIVE_VARIANCES / _DEFAULT_RELATIVE_VARIANCE) ** 2
    return float(_RELATIVE_VARIANCES[np.argmin(deviance + penalty)])


def _model_variance(
    mean: Array, share: Array, dispersion: float, clumping: Array, relative_variance: Array | float
) -> Array:
    """Compute the variance of an estimate around the prior's mean, as given at the top."""
    return mean * (dispersion + mean * (clumping + relative_variance * (1 - share))) + 1e-9


def _standardised(features: Array, means: Array, scales: Array) -> Array:
    """Return a row of ones, and then each feature's clipped z-scores."""
    inputs = np.ones((len(features) + 1, features.shape[1]), np.float32)
    np.clip((features - means) / scales, -_MAX_FEATURE_Z, _MAX_FEATURE_Z, out=inputs[1:])
    return inputs


def _logistic(logit: Array) -> Array:
    """Turn logits into shares, which are kept off 0 and 1 so that dividing by them is safe."""
    return 1 / (1 + np.exp(-np.clip(logit, -20, 12)))


def _clumping(dispersion: float, sampled_edges: int, open_edges: Array) -> Array:
    """Compute the relative variance that comes from triangles that share a sampled edge.

    A triangle's weight is q = 1 + dispersion = (1/p)^sampled_edges, for an edge's probability p.
    """
    return _CLUMPING_FACTOR * ((1 + dispersion) ** (1 / sampled_edges) - 1) / open_edges
