"""Finding where a monotone function changes sign."""

from collections.abc import Callable

from scipy import optimize


def last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Return, to rounding, the point between `low` and `high` past which a condition fails."""
    while low < (middle := 0.5 * (low + high)) < high and high - low > 1e-16 * abs(high):
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def crossing(
    falling: Callable[[float], float], low: float, high: float, within: float = 1e-300
) -> float:
    """Return where a falling function, which may jump, reaches 0, or else the nearer end."""
    if falling(low) <= 0.0:
        return low
    if falling(high) >= 0.0:
        return high
    return float(optimize.brentq(falling, low, high, xtol=within, rtol=1e-13, maxiter=300))
