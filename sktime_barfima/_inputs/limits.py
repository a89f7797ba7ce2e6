"""Limits on the size of a request, checked before memory is taken."""

MAX_LENGTH = 10_000_000
MAX_HORIZON = 1_000_000
MAX_LAG = 10_000
MAX_PARAMETERS = 1_000
MAX_PATHS = 1_000_000
MAX_CELLS = 100_000_000  # steps times paths, or rows times parameters


def check_limit(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise ValueError(f"{what} is {int(count):,}, past the limit of {limit:,}. {remedy}")


def check_length(rows: float) -> None:
    check_limit(
        rows,
        MAX_LENGTH,
        "The number of steps from the first time to the last, gaps included,",
        "Look for a mistyped time, or resample to a longer step.",
    )


def check_horizon(steps: float) -> None:
    check_limit(steps, MAX_HORIZON, "The horizon in steps", "Ask for a shorter fh.")


def check_size(n_rows: float, n_parameters: int) -> None:
    """Whatever holds a number for each row and parameter comes here first."""
    remedy = "Use fewer lags, harmonics, regressors or categories"
    check_limit(n_parameters, MAX_PARAMETERS, "The number of parameters", f"{remedy}.")
    check_limit(
        n_rows * n_parameters,
        MAX_CELLS,
        f"Rows times parameters ({int(n_rows):,} times {n_parameters:,})",
        f"{remedy}, or fewer steps.",
    )


def check_simulation(steps: int, n_paths: int) -> None:
    check_limit(
        steps * n_paths,
        MAX_CELLS,
        f"The number of values to simulate ({steps:,} steps of {n_paths:,} paths)",
        "Ask for fewer steps or fewer paths.",
    )
