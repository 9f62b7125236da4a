"""MMPP/M/c queues in 80-digit arithmetic, by textbook formulas that subtract freely."""

from mpmath import mp

DIGITS = 80


def _rate_matrix(down, local, up):
    """Logarithmic reduction (Latouche and Ramaswami)."""
    rise, fall = (-local) ** -1 * up, (-local) ** -1 * down
    g, path = fall, rise
    while mp.mnorm(path, 1) > mp.mpf(10) ** -70:
        again = (mp.eye(g.rows) - rise * fall - fall * rise) ** -1
        rise, fall = again * rise * rise, again * fall * fall
        g, path = g + path * fall, path * rise
    return up * (-local - up * g) ** -1


@mp.workdps(DIGITS)
def mean_wait_and_loss(rates, generator, service_rate, servers=1, capacity=None):
    size = len(rates)
    switching, up, one, eye = mp.matrix(generator), mp.diag(rates), mp.ones(size, 1), mp.eye(size)
    switching -= mp.diag(switching * one)
    top = capacity or servers

    def down(level):
        return eye * mp.mpf(service_rate) * min(level, servers)

    censored = switching - down(top)
    if capacity is None:
        r = _rate_matrix(down(top), censored - up, up)
        censored += r * down(top) - up
    ratios = []
    for level in range(top - 1, -1, -1):
        ratios.append(up * (-censored) ** -1)
        censored = switching - up - down(level) + ratios[-1] * down(level + 1)
    censored[:, 0] = one
    levels = [(censored**-1)[0, :]]
    for ratio in reversed(ratios):
        levels.append(levels[-1] * ratio)
    admitted = sum((vector * up * one)[0] for vector in levels[:-1])
    if capacity is None:
        beyond = levels[-1] * (eye - r) ** -1
        queued = (beyond * r * (eye - r) ** -1 * one)[0]
        return queued / (admitted + (beyond * up * one)[0]), 0
    queued = sum(max(n - servers, 0) * (vector * one)[0] for n, vector in enumerate(levels))
    lost = (levels[-1] * up * one)[0]
    return queued / admitted, lost / (lost + admitted)


@mp.workdps(DIGITS)
def erlang_c(erlangs, servers):
    blocked, erlangs = mp.mpf(1), mp.mpf(erlangs)
    for count in range(1, servers + 1):
        blocked = erlangs * blocked / (count + erlangs * blocked)
    return blocked / (1 - erlangs / servers * (1 - blocked))
