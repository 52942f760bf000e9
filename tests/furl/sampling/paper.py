"""The paper's Algorithms 1 to 6, line by line and one edge at a time, to hold the kernels against.

Only the random choices are shared with the product. The variable names are the paper's.
"""

import math
from collections import defaultdict, deque

from furl.runtime.hashing import edge_hash, salt_of, to_unit, uniform


class FurlS:
    """Algorithm 1; with δ > 0, Algorithm 4."""

    def __init__(self, M, seed, delta=0.0, J=None):
        self.M, self.seed, self.delta, self.J = M, seed, delta, J or M
        self.D, self.N = [], defaultdict(set)
        self.c, self.tau = defaultdict(float), {}
        self.exact, self.T, self.T_M = True, 0, math.inf

    def run(self, stream):
        for u, v in stream:
            self.T += 1
            self.c[u] += 0
            self.c[v] += 0
            self.step((min(u, v), max(u, v)))
            self.weighted_average()
        return self

    def step(self, e):
        T, M = self.T, self.M
        self.increase(e, 1 if self.exact else (T - 1) * (T - 2) / (M * (M - 1)))
        if len(self.D) < M:
            self.append(e)
            return
        if self.exact:
            self.T_M, self.exact = T, False
        i = 1 + int(uniform(salt_of(self.seed, "reservoir"), T) * T)
        if i <= M:
            self.replace(i - 1, e)

    def increase(self, e, theta):
        u, v = e
        for w in self.N[u] & self.N[v]:
            for node in (u, v, w):
                self.c[node] += theta * self.occurrences(u, w) * self.occurrences(v, w)

    def occurrences(self, u, v):
        return 1

    def append(self, e):
        self.D.append(e)
        self.link(e, set.add)

    def replace(self, i, e):
        self.link(self.D[i], set.remove)
        self.D[i] = e
        self.link(e, set.add)

    def link(self, e, change):
        change(self.N[e[0]], e[1])
        change(self.N[e[1]], e[0])

    def weighted_average(self):
        if self.T == self.T_M:
            self.tau = dict(self.c)
        elif self.T > self.T_M and (self.T - self.T_M) % self.J == 0:
            self.tau = self.average()

    def average(self):
        return {
            u: self.delta * self.tau.get(u, 0) + (1 - self.delta) * c for u, c in self.c.items()
        }

    def query(self):
        if self.T <= self.T_M:
            return dict(self.c)
        return self.tau if (self.T - self.T_M) % self.J == 0 else self.average()


class FurlM(FurlS):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.salt, self.hashes = salt_of(self.seed, "hash"), {}

    def h(self, e):
        if e not in self.hashes:
            self.hashes[e] = to_unit(type(self.salt)(edge_hash(self.salt, *e)))
        return self.hashes[e]

    def h_max(self):
        return max(map(self.h, self.D))

    def sample(self, e, T_M):
        if len(self.D) < self.M:
            self.append(e)
            return
        if self.exact:
            # Needed when T_M is T - 1, for then WeightedAverage never sees T = T_M.
            self.T_M, self.exact, self.tau = T_M, False, dict(self.c)
        if self.h(e) < self.h_max():
            self.replace(self.D.index(max(self.D, key=self.h)), e)


class FurlMB(FurlM):
    """Algorithms 2 and 5."""

    def step(self, e):
        if e not in self.D:
            self.sample(e, self.T - 1)
            if self.exact:
                self.increase(e, 1)
            elif e in self.D:
                self.increase(e, (self.M - 3) / self.M / self.h_max() ** 3)


class FurlMW(FurlM):
    """Algorithms 3 and 6."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.O = {}

    def step(self, e):
        self.increase(e, 1 if self.exact else (self.M - 2) / self.M / self.h_max() ** 2)
        if e in self.D:
            self.O[e] += 1
        else:
            self.sample(e, self.T)
            self.O[e] = 1

    def occurrences(self, u, v):
        return self.O[min(u, v), max(u, v)]


class Mascot(FurlS):
    def __init__(self, p, seed):
        super().__init__(1, seed)
        self.p = p

    def step(self, e):
        self.increase(e, 1 / self.p**2)
        if uniform(salt_of(self.seed, "coins"), self.T) < self.p:
            self.append(e)


class WaitingRoom(FurlS):
    """The newest W edges wait in a queue, and are then offered to a reservoir of M - W."""

    def __init__(self, M, W, seed):
        super().__init__(M - W, seed)
        self.W, self.room, self.offered = W, deque(), 0

    def step(self, e):
        (u, v), n, R = e, self.offered, self.M
        for w in self.N[u] & self.N[v]:
            sampled = sum((min(x, w), max(x, w)) not in self.room for x in e)
            p = 1 if n <= R else [1, R / n, R * (R - 1) / (n * (n - 1))][sampled]
            for node in (u, v, w):
                self.c[node] += 1 / p
        self.room.append(e)
        self.link(e, set.add)
        if len(self.room) > self.W:
            old, self.offered = self.room.popleft(), n + 1
            self.link(old, set.remove)
            if len(self.D) < R:
                self.append(old)
            elif (i := int(uniform(salt_of(self.seed, "reservoir"), n + 1) * (n + 1))) < R:
                self.replace(i, old)
