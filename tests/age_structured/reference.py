"""The age-structured model written plainly and slowly, to hold the real one against.

It shares no dynamics with it: every fleet has its own F, found by SciPy, and the
likelihoods are SciPy's. It takes from a model only its options, data and length keys.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from bayes_shark.biology import selectivity as forms


@dataclass
class Result:
    numbers: np.ndarray  # year, sex, age
    f: np.ndarray  # year, fleet
    ssb: np.ndarray
    abundance: np.ndarray
    length_shares: np.ndarray
    length_log_likelihood: np.ndarray


class Reference:
    def __init__(self, model, values):
        self.model, self.life = model, model._setup.life
        self.p = {name: draws[0] for name, draws in values.items()}
        self.shape = (len(self.life.birth_share), model.plus_age + 1)
        level = self.p["M"] / self.life.adult_mortality * self.p["M_multiplier"]
        self.m = self.life.mortality.reshape(self.shape) * level
        self.pups = self.life.fecundity.reshape(self.shape)
        self.phi0 = (self.per_recruit(self.m) * self.pups).sum()
        fleets = model.data.fleets
        self.selected = np.array([self.caught(name, 0.5).sum(axis=2) for name in fleets])
        in_numbers = model._setup.in_numbers
        self.landed = np.array([self.seen(name, 0.5, name not in in_numbers) for name in fleets])

    def curve(self, name, sex):
        while isinstance(self.model.selectivity[name], str):
            name = self.model.selectivity[name]
        given, label = self.model.selectivity[name], ("female", "male")[sex]
        estimates = dict(
            zip(self.model._parameter("selectivity").labels, self.p["selectivity"], strict=True)
        )
        offsets = getattr(given, label)
        if given.curve == "given":
            scale = (offsets and offsets.scale) or 1
            return given.by, scale * np.array((offsets and offsets.values) or given.values)
        arguments = {key: estimates.get(f"{name}, {key}", value) for key, value in given}
        arguments = {key: value for key, value in arguments.items() if isinstance(value, float)}
        if given.curve == "double_logistic" and given.fall is None:
            arguments["fall"] = arguments["rise"] + estimates[f"{name}, plateau"]
        for key, value in offsets or ():
            if value is not None:
                arguments[key] = arguments.get(key, 0) + estimates.get(
                    f"{name}, {label} {key}", value
                )
        x = self.life.ages if given.by == "age" else self.life.lengths
        return given.by, getattr(forms, given.curve)(x, **arguments)

    def caught(self, name, elapsed):
        """By sex, age and length, the share of fish that are selected."""
        key = self.life.length_key(elapsed).reshape(*self.shape, -1).copy()
        for sex in range(self.shape[0]):
            by, values = self.curve(name, sex)
            key[sex] *= values[:, None] if by == "age" else values
        return key

    def seen(self, name, elapsed, in_weight):
        each = self.life.weight_at_length[:, None] if in_weight else 1
        return (self.caught(name, elapsed) * each).sum(axis=2)

    def per_recruit(self, z):
        numbers = np.ones(self.shape) * self.life.birth_share[:, None]
        for age in range(1, self.shape[1]):
            numbers[:, age] = numbers[:, age - 1] * np.exp(-z[:, age - 1])
        numbers[:, -1] /= 1 - np.exp(-z[:, -1])
        return numbers

    def recruits(self, ssb):
        r0, h = self.p["R0"], self.p.get("steepness")
        ssb0, z0 = r0 * self.phi0, np.log(self.phi0)
        if self.model.recruitment == "beverton_holt":
            return 4 * h * r0 * ssb / (ssb0 * (1 - h) + ssb * (5 * h - 1))
        return ssb * np.exp(-z0 + z0 * self.p["s_frac"] * (1 - (ssb / ssb0) ** self.p["beta"]))

    def z(self, f):
        return self.m + np.tensordot(f, self.selected, 1)

    def catch(self, numbers, f):
        z = self.z(f)
        return f * (self.landed * numbers * (1 - np.exp(-z)) / z).sum(axis=(1, 2))

    def equilibrium(self, f, on_curve=True):
        numbers, r0 = self.per_recruit(self.z(f)), self.p["R0"]
        phi = (numbers * self.pups).sum()
        if not on_curve:
            return r0 * numbers

        def surplus(r):
            return self.recruits(r * phi) / r - 1

        viable = surplus(1e-9 * r0) > 0
        return numbers * (optimize.brentq(surplus, 1e-9 * r0, 9 * r0, rtol=1e-14) if viable else 0)

    def solve(self, catch, catch_at):
        """The F of each fleet for which ``catch_at(F)`` is ``catch``, sought from below."""
        fishing, f = catch > 0, np.zeros(len(catch))

        def miss(log_f):
            f[fishing] = np.exp(log_f)
            return np.log(catch_at(f)[fishing] / catch[fishing])

        if fishing.any():
            start = np.full(fishing.sum(), -12.0)
            found = optimize.root(miss, start - miss(start), tol=1e-13)
            assert np.abs(miss(found.x)).max() < 1e-10
        return f

    def shock(self, year):
        years, sigma = self.model._setup.deviation_years.tolist(), self.p.get("sigma_r")
        if year not in years:
            return 1.0
        deviation = sigma * self.p["deviation_z"][years.index(year)]
        return np.exp(deviation - self.model.bias_adjustment * sigma**2 / 2)

    def first_numbers(self):
        model, fleets = self.model, self.model.data.fleets
        given = dict(zip(model.initial_f or (), self.p["initial_f"], strict=True))
        known = np.array([given.get(name, 0.0) for name in fleets])
        catch = np.array([model._setup.initial_catch.get(name, 0.0) for name in fleets])
        on_curve = model.initial_recruitment == "curve"
        f = self.solve(
            catch, lambda f: self.catch(self.equilibrium(f + known, on_curve), f + known)
        )
        shocks = [self.shock(model.data.years[0] - age) for age in range(self.shape[1])]
        return self.equilibrium(f + known, on_curve) * shocks

    def older(self, numbers, z):
        alive = numbers * np.exp(-z)
        numbers = np.roll(alive, 1, axis=1)
        numbers[:, -1] += alive[:, -1]
        return numbers

    def born(self, numbers, shock):
        ssb = (numbers * self.pups).sum()
        recruits = self.recruits(ssb) * shock
        if self.model.recruitment == "low_fecundity":
            recruits = min(recruits, ssb)
        numbers[:, 0] = recruits * self.life.birth_share
        return numbers

    def run(self):
        data, numbers, history, fs = self.model.data, self.first_numbers(), [], []
        for year, catch in zip(data.years, data.catch_matrix(), strict=True):
            history.append(self.born(numbers, self.shock(year)))
            fs.append(self.solve(catch, lambda f: self.catch(history[-1], f)))
            numbers = self.older(history[-1], self.z(fs[-1]))

        def present(year, timing):
            at = year - data.years[0]
            z = self.z(fs[at])
            return history[at] * ((1 - np.exp(-z)) / z if timing < 0 else np.exp(-z * timing))

        abundance = []
        for year, name in data.index[["year", "index"]].to_numpy():
            unit, timing, _ = self.model._setup.measure(name)
            seen = self.seen(name, 0.5 if timing < 0 else timing, unit == "weight")
            abundance.append((present(year, timing) * seen).sum())
        fits = [
            self.composition(row, present(row.year, row.timing))
            for row in self.model._setup.samples.itertuples()
        ]
        ssb = (np.array(history) * self.pups).sum(axis=(1, 2))
        shares, likelihoods = (np.array([fit[at] for fit in fits]) for at in (0, 1))
        return Result(
            np.array(history), np.array(fs), ssb, np.array(abundance), shares, likelihoods
        )

    def composition(self, row, present):
        model, lengths = self.model, self.model.data.lengths
        caught = self.caught(row.fleet, 0.5 if row.timing < 0 else row.timing)
        by_length = (caught * present[..., None]).sum(axis=1)
        edges = [-np.inf, *lengths.bins[1:], np.inf]
        binned = np.array([np.histogram(self.life.lengths, edges, weights=w)[0] for w in by_length])
        rows = {
            "pooled": [binned.sum(axis=0)],
            "female": binned[:1],
            "male": binned[1:],
            "both": binned,
        }
        expected = np.array(rows[row.sexes])
        observed = lengths.counts[row.Index, : len(expected)]
        floored = [item / item.sum() + model.length_floor for item in (expected, observed)]
        p, counts = floored[0] / floored[0].sum(), row.size * floored[1] / floored[1].sum()
        value = special.gammaln(row.size + 1) - special.gammaln(counts + 1).sum()
        if model.length_likelihood == "multinomial":
            value += (counts * np.log(p)).sum()
        else:
            alpha = self.p["theta"][model._setup.length_fleets.index(row.fleet)] * row.size * p
            # The ratio of Dirichlet densities before and after the counts, at any one point.
            point = np.full(p.size, 1 / p.size)
            value += stats.dirichlet.logpdf(point, alpha.ravel()) + row.size * np.log(1 / p.size)
            value -= stats.dirichlet.logpdf(point, (alpha + counts).ravel())
        return np.vstack([p, 0 * p])[:2], value

    def msy(self, pattern):
        """MSY in weight and the F multiplier, for the given F by fleet."""
        weighed = np.array([self.seen(name, 0.5, True) for name in self.model.data.fleets])

        def loss(multiplier):
            f = multiplier * pattern
            z = self.z(f)
            return -(np.tensordot(f, weighed, 1) * self.equilibrium(f) * (1 - np.exp(-z)) / z).sum()

        grid = np.geomspace(0.01, 100, 41)
        best = int(np.argmin([loss(point) for point in grid]))
        found = optimize.minimize_scalar(
            loss, bounds=grid[[best - 1, best + 1]], options={"xatol": 1e-9}
        )
        return -found.fun, found.x
