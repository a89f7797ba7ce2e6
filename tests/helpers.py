"""The oracle, a literal loop that shares no code with the package, and small test data."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import signal, special, stats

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
    "precision_columns": {"precision_columns": ["b"]},
    "all": {
        "sp": [12, 30.5],
        "n_harmonics": 1,
        "differences": 1,
        "seasonal_differences": 1,
        "centred": True,
        "half_life": 80,
        "moving_precision": (0.8, 0.6),
        "precision_columns": ["b"],
    },
}


def regressors(n):
    values = np.random.default_rng(7).normal(size=(n, 2))
    return pd.DataFrame(values, pd.period_range("2000-01", periods=n, freq="M"), ["a", "b"])


def wander(n, phi, sd, seed=0):
    """A Gaussian first-order autoregression."""
    return signal.lfilter([1], [1, -phi], np.random.default_rng(seed).normal(0, sd, n))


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


def _impulse_response(c, ar, n):
    psi = np.zeros(n)
    for k in range(n):
        lags = np.arange(1, min(k, len(ar) - 1) + 1)
        psi[k] = (c[k] if k < len(c) else 0.0) - ar[lags] @ psi[k - lags]
    return psi


def _surprise(logit, side, shapes):
    error = (logit - special.psi(shapes) @ [1, -1]) / np.sqrt(special.polygamma(1, shapes).sum())
    if not side:
        return min(error**2, 25)
    s = -side * error
    return min(1 - s * np.exp(stats.norm.logpdf(s) - stats.norm.logcdf(s)), 25)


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
    Z=None,
    widening=None,
    depth=None,
    n_future=0,
):
    """Run the model one row at a time. The last n_future rows are NaN: the plug-in forecast."""
    y, params = np.asarray(y, float), dict(params)
    n, (g, inverse), shift = len(y), LINKS[link], 0.5 * centred
    beta = [value for key, value in params.items() if key.startswith("beta_")]
    gamma = [value for key, value in params.items() if key.startswith("gamma_")]
    regression = np.zeros(n) if X is None else np.asarray(X, float)[:n] @ beta
    nu = params["nu"] * np.exp(np.zeros(n) if Z is None else np.asarray(Z, float)[:n] @ gamma)
    ar, theta = _polynomial(params, "phi_", -1), _polynomial(params, "theta_", 1)
    for lag in difference_lags:
        ar = np.convolve(ar, [1] + [0] * (lag - 1) + [-1])
    m = max(n if truncation is None else truncation, len(theta) - 1)
    pi = [1.0]
    for k in range(1, m + 1):
        pi.append(pi[-1] * (k - 1 + params.get("d", 0.0)) / k)
    c, first = np.convolve(theta, pi)[: m + 1], len(ar) - 1
    inflation = np.cumsum(_impulse_response(c, ar, min(np.isnan(y).sum() + 1, 200)) ** 2)

    lower, upper = widening or (0.0, 0.0)
    span, side = 1 + lower + upper, (y == 1) * 1 - (y == 0)
    latent = (y + lower) / span
    linked, r, u = g(latent) + (depth or 0.0) * side, np.zeros(n), np.zeros(n)
    eta, a, b = np.full((3, n), np.nan)
    turbulence, missing = 1.0, 0
    decay, weight = moving_precision or (0.5, 0.0)
    for t in range(n):
        seen = not np.isnan(y[t])
        nu[t] /= inflation[missing] if t < n - n_future else 1.0
        missing = 0 if seen else missing + 1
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
        shapes = nu[t] * np.array([mu, 1 - mu])
        a[t], b[t] = shapes / factor + shift
        surprise = factor
        if seen and weight:
            surprise = _surprise(special.logit(latent[t]), side[t], shapes + shift)
        turbulence = decay * turbulence + (1 - decay) * surprise

    used = np.flatnonzero(~np.isnan(y) & (np.arange(n) >= max(first, hold_back)))
    weights = 0.5 ** ((used[-1] - used) / half_life) if half_life else 1.0
    law, at = stats.beta(a[used], b[used]), latent[used]
    terms = np.choose(
        side[used] + 1, [law.logcdf(at), law.logpdf(at) - np.log(span), law.logsf(at)]
    )
    loglik = np.sum(weights * terms)
    return SimpleNamespace(eta=eta, a=a, b=b, mean=a / (a + b), loglik=loglik, errors=r)


def literal_model(model, y, X=None, params=None, n_future=0):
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
        X[model.precision_columns] if model.precision_columns else None,
        model.result_.censor_widening,
        model.result_.censor_depth,
        n_future,
    )


def frozen(model):
    """Return an unfitted copy that only filters, at the model's present estimates."""
    moving = model.result_.moving_precision or False
    return model.clone().set_params(
        fixed_params=model.result_.params.to_dict(),
        moving_precision=moving,
        censor_widening=model.result_.censor_widening,
        censor_depth=model.result_.censor_depth,
    )


def blend_of(model):
    """Reach inside a forecaster of one series."""
    (entry,) = model._panel.entries.values()
    return entry.blend


def opening_hours(seed, times, night):
    """Return a percentage that jumps up at 8:00, and down to its night level at 20:00."""
    hours = np.asarray(times.hour + times.minute / 60)
    day = 40 + 15 * np.sin(np.pi * (hours - 8) / 11) + wander(len(times), 0.6, 3, seed)
    dark = night * (1 + wander(len(times), 0, 0.15, seed + 100))
    return pd.Series(np.where((hours >= 8) & (hours < 20), day, dark), times)
