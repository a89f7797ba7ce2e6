"""The oracle, a literal loop that shares no code with the package, and small test data."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import special, stats

LINKS = {
    "logit": (special.logit, special.expit),
    "probit": (stats.norm.ppf, stats.norm.cdf),
    "cloglog": (lambda y: np.log(-np.log1p(-y)), lambda eta: -np.expm1(-np.exp(eta))),
    "loglog": (lambda y: -np.log(-np.log(y)), lambda eta: np.exp(-np.exp(-eta))),
}

# Every option beyond the paper, alone and then together.
OPTIONS = {
    "plain": {},
    "waves": {"sp": [12, 30.5], "n_harmonics": [2, 1]},
    "differences": {"differences": 1},
    "seasonal_differences": {"sp": 12, "seasonal_differences": 1},
    "centred": {"centred": True},
    "half_life": {"half_life": 80},
    "moving_precision": {"moving_precision": (0.8, 0.6)},
    "all": {
        "sp": [12, 30.5],
        "n_harmonics": 1,
        "differences": 1,
        "seasonal_differences": 1,
        "centred": True,
        "half_life": 80,
        "moving_precision": (0.8, 0.6),
    },
}


def regressors(n):
    values = np.random.default_rng(7).normal(size=(n, 2))
    return pd.DataFrame(values, pd.period_range("2000-01", periods=n, freq="M"), ["a", "b"])


def with_gaps(y, share=0.1, seed=0):
    """Blank a share of the rows at random, but keep the first and the last."""
    blank = np.random.default_rng(seed).random(len(y)) < share
    blank[[0, -1]] = False
    return y.mask(blank)


def _polynomial(params, prefix, sign):
    terms = {
        int(key.split("_")[1]): value for key, value in params.items() if key.startswith(prefix)
    }
    return np.array([1.0] + [sign * terms.get(k, 0.0) for k in range(1, max(terms, default=0) + 1)])


def literal_filter(
    y,
    params,
    X=None,
    link="logit",
    truncation=200,
    difference_lags=(),
    centred=False,
    half_life=None,
    hold_back=0,
    moving_precision=None,
):
    """Run the model one row at a time. Trailing NaN rows give the plug-in forecast."""
    y, params = np.asarray(y, float), dict(params)
    n, (g, inverse), shift = len(y), LINKS[link], 0.5 * centred
    beta = [value for key, value in params.items() if key.startswith("beta_")]
    regression = np.zeros(n) if X is None else np.asarray(X, float)[:n] @ beta
    ar, theta = _polynomial(params, "phi_", -1), _polynomial(params, "theta_", 1)
    for lag in difference_lags:
        ar = np.convolve(ar, [1] + [0] * (lag - 1) + [-1])
    m = max(n if truncation is None else truncation, len(theta) - 1)
    pi = [1.0]
    for k in range(1, m + 1):
        pi.append(pi[-1] * (k - 1 + params.get("d", 0.0)) / k)
    c, first = np.convolve(theta, pi)[: m + 1], len(ar) - 1

    linked, r, u = g(y), np.zeros(n), np.zeros(n)
    eta, a, b = np.full((3, n), np.nan)
    turbulence = 1.0
    decay, weight = moving_precision or (0.5, 0.0)
    for t in range(n):
        seen = not np.isnan(y[t])
        if t < first:
            u[t] = linked[t] - regression[t] if seen else u[t - 1]
            continue
        k = min(m, t)
        level = (
            params["alpha"] - ar[1:] @ u[t - first : t][::-1] + c[1 : k + 1] @ r[t - k : t][::-1]
        )
        eta[t] = level + regression[t]
        u[t], r[t] = (linked[t] - regression[t], linked[t] - eta[t]) if seen else (level, 0.0)
        mu, factor = inverse(eta[t]), 1 - weight + weight * turbulence
        shapes = params["nu"] * np.array([mu, 1 - mu])
        a[t], b[t] = shapes / factor + shift
        surprise = factor
        if seen and weight:
            error = special.logit(y[t]) - special.psi(shapes + shift) @ [1, -1]
            surprise = min(error**2 / special.polygamma(1, shapes + shift).sum(), 25)
        turbulence = decay * turbulence + (1 - decay) * surprise

    used = np.flatnonzero(~np.isnan(y) & (np.arange(n) >= max(first, hold_back)))
    weights = 0.5 ** ((used[-1] - used) / half_life) if half_life else 1.0
    loglik = np.sum(weights * stats.beta.logpdf(y[used], a[used], b[used]))
    return SimpleNamespace(eta=eta, a=a, b=b, mean=a / (a + b), loglik=loglik, errors=r)


def literal_model(model, y, X=None, params=None):
    """Run the oracle with a fitted forecaster's arguments, building its waves from their names."""
    params = model.result_.params if params is None else params
    columns = []
    for name in params.index[params.index.str.startswith("beta_")]:
        kind, *rest = name.split("_")[1:]
        if kind in ("sin", "cos"):
            angle = 2 * np.pi * int(rest[1]) * np.arange(len(y)) / float(rest[0])
            columns.append(getattr(np, kind)(angle))
        else:
            columns.append(X[kind].to_numpy()[: len(y)])
    seasonal = [int(np.min(model.sp))] if model.seasonal_differences else []
    return literal_filter(
        y,
        params,
        np.column_stack(columns) if columns else None,
        model.link,
        model.truncation,
        [1] * model.differences + seasonal * model.seasonal_differences,
        model.centred,
        model.half_life,
        model.hold_back or 0,
        model.result_.moving_precision,
    )


def frozen(model):
    """Return an unfitted copy that only filters, at the model's present estimates."""
    moving = model.result_.moving_precision or False
    return model.clone().set_params(
        fixed_params=model.result_.params.to_dict(), moving_precision=moving
    )
