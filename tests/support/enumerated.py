"""A finite Markovian queue solved by listing its states. It shares no code with the engine."""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import expm_multiply, spsolve


def generator_of(start, moves):
    """Return the states reachable from those in `start`, and the generator over them."""
    states, entries = list(start), []
    numbers = {state: number for number, state in enumerate(states)}
    for number, state in enumerate(states):
        for target, rate in moves(state):
            if rate > 0:
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                entries += [(rate, number, numbers[target]), (-rate, number, number)]
    rates, rows, columns = zip(*entries, strict=True)
    return states, sparse.csc_array((rates, (rows, columns)), shape=(len(states),) * 2)


def stationary_of(generator):
    rest = spsolve(generator[1:, 1:].T.tocsc(), -generator[[0], 1:].toarray().ravel())
    return np.append(1, rest) / (1 + rest.sum())


class Enumerated:
    """A state is (arrival phase, number waiting, phases of busy servers, phase of an idle MAP)."""

    def __init__(self, arrivals, service, servers, capacity):
        self.d0, self.d1 = np.array(arrivals["d0"]), np.array(arrivals["d1"])
        self.servers, self.capacity = servers, capacity
        if service["type"] == "map":
            self.s0, self.s1 = np.array(service["d0"]), np.array(service["d1"])
            self.first = np.eye(len(self.s0))
        else:
            self.s0 = np.array(service["generator"])
            self.s1, self.first = -self.s0.sum(axis=1, keepdims=True), [service["initial"]]
        states, generator = generator_of([(0, 0, (), 0)], self.moves)
        over_time = stationary_of(generator)
        seen = over_time * [self.d1[state[0]].sum() for state in states]
        present = [waiting + len(busy) for _, waiting, busy, _ in states]
        self.pmf = np.bincount(present, over_time)
        self.seen = np.bincount(present, seen) / seen.sum()
        self._follow_one_customer(states, seen / seen.sum() / self.seen[:-1].sum())

    def server_moves(self, busy):
        """Yield the phases still busy, the phase left behind if a service ended, and the rate."""
        for index, phase in enumerate(busy):
            others = busy[:index] + busy[index + 1 :]
            for to, rate in enumerate(self.s0[phase]):
                yield tuple(sorted((*others, to))), None, rate
            for left, rate in enumerate(self.s1[phase]):
                yield others, left, rate

    def started(self, busy, left):
        return [(tuple(sorted((*busy, to))), chance) for to, chance in enumerate(self.first[left])]

    def moves(self, state):
        phase, waiting, busy, idle = state
        for to in range(len(self.d0)):
            yield (to, waiting, busy, idle), self.d0[phase, to]
            if len(busy) < self.servers:
                for more, chance in self.started(busy, idle):
                    yield (to, 0, more, 0), self.d1[phase, to] * chance
            else:
                joined = min(waiting + 1, self.capacity - self.servers)
                yield (to, joined, busy, 0), self.d1[phase, to]
        for rest, left, rate in self.server_moves(busy):
            if left is None or not waiting:
                yield (phase, waiting, rest, left or 0), rate
            else:
                for more, chance in self.started(rest, left):
                    yield (phase, waiting - 1, more, 0), rate * chance

    def _follow_one_customer(self, states, shares):
        def moves(state):
            stage, ahead, busy = state
            for rest, left, rate in self.server_moves(busy):
                if left is None:
                    yield (stage, ahead, rest), rate
                elif stage == "served":
                    yield ("gone", 0, ()), rate
                else:
                    for more, chance in self.started(rest if ahead else (), left):
                        after = ("waiting", ahead - 1, more) if ahead else ("served", 0, more)
                        yield after, rate * chance

        start = {}
        for (_, waiting, busy, idle), share in zip(states, shares, strict=True):
            if len(busy) < self.servers:
                found = [(("served", 0, own), chance) for own, chance in self.started((), idle)]
            else:
                found = [(("waiting", waiting, busy), waiting + len(busy) < self.capacity)]
            for state, chance in found:
                start[state] = start.get(state, 0) + share * chance
        stages, self._tagged = generator_of(start, moves)
        self._start = np.array([start.get(stage, 0) for stage in stages])
        self._within = {
            "waiting_time": np.array([stage[0] == "waiting" for stage in stages]),
            "response_time": np.array([stage[0] != "gone" for stage in stages]),
        }

    def survival(self, name, time):
        return expm_multiply(self._tagged.T * time, self._start)[self._within[name]].sum()

    def mean_and_std(self, name):
        within = np.flatnonzero(self._within[name])
        inner = -self._tagged[within][:, within].T.tocsc()
        times = spsolve(inner, self._start[within])
        return times.sum(), np.sqrt(2 * spsolve(inner, times).sum() - times.sum() ** 2)
