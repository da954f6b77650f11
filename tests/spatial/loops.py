"""The spatial model in plain loops, written from its equations and sharing no code with it.

Equilibria are reached by running for a long time, and tags are followed a group at a time.
"""

from collections import defaultdict
from itertools import product

import numpy as np
from scipy import integrate, interpolate, optimize, stats


def clamped(nodes, x):
    return interpolate.CubicSpline(np.linspace(0, 1, len(nodes)), nodes, bc_type="clamped")(x)


class Loops:
    """For the options of ``cases.full``, and one draw."""

    def __init__(self, model, values):
        self.model, self.data = model, model.data
        self.v = {name: item[0] for name, item in values.items()}
        for item in model._parameters:
            self.v |= dict(zip(item.keys, np.atleast_1d(self.v[item.name]), strict=True))
        self.A, self.S, self.Q = model.ages, self.data.seasons, model.recruitments
        self.R, self.each = len(self.data.regions), self.S // self.Q
        self.region = dict(zip(self.data.fleets, self.data.fleet_region, strict=True))
        given = np.array(model.mortality)
        spline = clamped(np.log(self.v["M_multiplier"]), np.minimum(np.arange(self.A) / 5, 1))
        self.M = self.v["M"] * given / stats.gmean(given) * np.exp(spline)
        self.weight = np.array([self.mean_weight(a, 0) for a in range(self.A)])
        self.spawning = np.array([self.mean_weight(a, 0, True) for a in range(self.A)])
        self.landed = [
            np.array([self.mean_weight(a, (s + 0.5) / self.each) for a in range(self.A)])
            for s in range(self.each)
        ]
        self.moves = [[self.movement(s, a) for a in range(self.A)] for s in range(self.S)]
        self.F = self.fishing_mortality()
        self.phi0 = self.per_recruit(self.M / self.Q) @ self.spawning

    def growth(self, age):
        k = self.v["k"] / self.Q
        return (1 - np.exp(-k * age)) / (1 - np.exp(-k * (self.A - 1)))

    def length(self, age, time):
        v, u = self.v, self.growth(age + time)
        mean = v["first_length"] + (v["last_length"] - v["first_length"]) * u
        sd = v["length_sd"] * np.exp(v["length_sd_trend"] * (2 * u - 1))
        return mean + v.get(f"length_offset[{age + 1}]", 0), sd

    def mean_weight(self, age, time, mature=False):
        mean, sd = self.length(age, time)
        x = np.linspace(max(mean - 7 * sd, 0), mean + 7 * sd, 201)
        share = 1 / (1 + np.exp(-0.1 * (x - 140))) if mature else 1
        density = np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        return integrate.trapezoid(5e-6 * x**3.1 * share * density, x)

    def per_recruit(self, z):
        numbers = [1.0]
        for age in range(1, self.A):
            numbers.append(numbers[-1] * np.exp(-z[age - 1]))
        numbers[-1] /= 1 - np.exp(-z[-1])
        return np.array(numbers)

    def movement(self, season, age):
        matrix = np.eye(self.R)
        for (r, one), (s, other) in product(enumerate(self.data.regions), repeat=2):
            if f"movement_rate{(label := f'[{season + 1}, {one}, {other}]')}" in self.v:
                effect = self.v[f"movement_age_effect{label}"] * (2 * age / (self.A - 1) - 1)
                rate = self.v[f"movement_rate{label}"] * np.exp(effect)
                matrix[r, r] += rate
                matrix[s, r] -= rate
        return matrix

    def move(self, numbers, season):
        return np.column_stack(
            [np.linalg.solve(self.moves[season][a], numbers[:, a]) for a in range(self.A)]
        )

    def older(self, numbers):
        found = np.zeros_like(numbers)
        for age in range(self.A):
            found[:, min(age + 1, self.A - 1)] += numbers[:, age]
        return found

    def selectivity(self, fleet, year):
        v, age = self.v, np.arange(self.A)
        x = self.growth(np.minimum(age, 5)) / self.growth(5)
        stock = self.model._setup.typical_numbers
        if fleet == "sport":
            a50, width = v["selectivity[sport, inflection]"], v["selectivity[sport, width]"]
            curve = (age > 0) / (1 + 19 ** (-(age + 1 - a50) / width))
        elif fleet == "net":
            name = "net from 2004" if year >= 2004 else "net"
            nodes = [v[f"selectivity[{name}, node {n}]"] for n in (1, 2, 3)]
            curve, stock = (
                np.exp(clamped(nodes, x)) * (age < 5),
                stock * self.model._setup.typical.weight,
            )
        else:
            c = np.cumsum([0, *(v[f"selectivity[line, rise {n}]"] for n in (1, 2, 3))])
            curve = np.exp(interpolate.BSpline(np.arange(-3, 7) / 3, [c[1], *c, c[-2]], 3)(x))
        return curve / np.average(curve, weights=stock)

    def fishing_mortality(self):
        """By period and fleet, F at age."""
        v, table, found = self.v, self.data.catch, defaultdict(lambda: np.zeros(self.A))
        table["effort"] = table.groupby("fleet")["effort"].transform(lambda e: e.ffill().bfill())
        steps = self.model._setup.fishing.steps.assign(value=v["q_step"])
        for at, row in enumerate(table.itertuples()):
            group = next(
                (g for g, own in self.model.q_groups.items() if row.fleet in own), row.fleet
            )
            fleets = self.model.q_groups.get(group, [row.fleet])
            areas = {fleet: self.data.areas[self.region[fleet]] for fleet in fleets}
            effort = row.effort / table[table["fleet"].isin(fleets)]["effort"].mean()
            logged = v["effort_deviation"][at]
            for name, own in self.model.season_groups.items():
                if row.fleet in own:
                    angle = 2 * np.pi * (3 * row.season - 1) / 12
                    logged += v[f"q_sine[{name}]"] * np.sin(angle)
                    logged += v[f"q_cosine[{name}]"] * np.cos(angle)
            for step in steps.itertuples():
                if step.walk == row.fleet and (step.year, step.season) <= (row.year, row.season):
                    logged += step.value
            f = v[f"q[{group}]"] * effort * np.mean([*areas.values()]) / areas[row.fleet]
            period = (row.year - 2001) * self.S + row.season - 1
            if row.catch != 0:
                found[period, row.fleet] = (
                    f * np.exp(logged) * self.selectivity(row.fleet, row.year)
                )
        return found

    def z(self, period, fleets):
        z = np.tile(self.M / self.S, (self.R, 1))
        for fleet in fleets:
            z[self.region[fleet]] += self.F[period, fleet]
        return z

    def curve(self, ssb):
        h, r0 = self.v["steepness"], self.v["R0"]
        return 4 * h * r0 * ssb / (r0 * self.phi0 * (1 - h) + ssb * (5 * h - 1))

    def start(self, fleets, factor=None):
        """The numbers before the first year, if recruits are ``factor`` times the curve's."""
        shares = self.v["recruitment_weight"] / self.v["recruitment_weight"].sum()
        z = [(self.z(s, fleets) + self.z(s + self.S, fleets)) / 2 for s in range(self.S)]
        numbers = np.zeros((self.R, self.A))
        for period in range(90 * self.S + 1):
            if period % self.each == 0:
                census = numbers = self.older(numbers)
                numbers[:, 0] = shares
            numbers = self.move(numbers, period % self.S) * np.exp(-z[period % self.S])
        phi = census.sum(axis=0) @ self.spawning
        level = optimize.brentq(lambda r: (factor or 1) * self.curve(r * phi) - r, 1e-6, 1e9)
        return census * level * (1 if factor else self.v["initial_recruitment"])

    def run(self, fleets, fished=None):
        """With the ``fished`` run, recruits keep their ratio to the curve."""
        v, lag = self.v, self.model.recruitment.lag
        factor = fished and fished["start"][:, 0].sum() / self.curve(fished["ssb"][0])
        start = numbers = self.start(fleets, factor)
        found = {"start": start.copy(), "ssb": [start.sum(axis=0) @ self.spawning]}
        found |= {"numbers": [], "residuals": [], "mean": []}
        for period in range(self.data.periods):
            if period % self.each == 0:
                census = period // self.each
                numbers = self.older(numbers) if period else numbers
                on_curve = self.curve(found["ssb"][max(census + 1 - lag, 0)])
                total = v["R0"] * np.exp(v["log_recruits"][census])
                total = on_curve * np.exp(fished["residuals"][census]) if fished else total
                shares = v["recruitment_weight"] * np.exp(v["regional_deviation"][census])
                numbers[:, 0] = total * shares / shares.sum()
                found["residuals"].append(np.log(total / on_curve))
                found["numbers"].append(numbers)
                found["ssb"].append(numbers.sum(axis=0) @ self.spawning)
            numbers, z = self.move(numbers, period % self.S), self.z(period, fleets)
            found["mean"].append(numbers * (1 - np.exp(-z)) / z)
            numbers = numbers * np.exp(-z)
        return found

    def caught(self, run, row):
        """By age, in thousands; and the time in the census."""
        period = (row.year - 2001) * self.S + row.season - 1
        return self.F[period, row.fleet] * run["mean"][period][
            self.region[row.fleet]
        ], period % self.each

    def catch(self, run, row):
        numbers, season = self.caught(run, row)
        return numbers @ self.landed[season] if row.fleet == "net" else 1000 * numbers.sum()

    def shares(self, run, row, edges):
        period = (row.year - 2001) * self.S + row.season - 1
        numbers = (
            self.selectivity(row.fleet, row.year) * run["mean"][period][self.region[row.fleet]]
        )
        found = np.zeros(len(edges))
        for age in range(self.A):
            below = stats.norm.cdf(
                edges[1:], *self.length(age, (period % self.each + 0.5) / self.each)
            )
            found += numbers[age] * np.diff([0, *below, 1])
        return found / found.sum()

    def reporting(self, programme, fleet):
        special = {("late", "line west"): "late line", ("pooled", "sport"): "net"}
        name = special.get((programme, fleet), "net" if fleet == "net" else "all")
        return self.v[f"reporting_rate[{name}]"]

    def released(self, group, period):
        v, tags, time = self.v, np.zeros((self.R, self.A)), (period % self.each + 0.5) / self.each
        ages = np.linspace(0, self.A - 1, 20_001)
        lengths = v["first_length"] + (v["last_length"] - v["first_length"]) * self.growth(
            ages + time
        )
        for row in self.data.releases.query("group == @group.group").itertuples():
            younger, f = divmod(np.interp(row.length, lengths, ages), 1)
            older = 2 * f**2 if f < 0.5 else 1 - 2 * (1 - f) ** 2
            for age, share in ((younger, 1 - older), (min(younger + 1, self.A - 1), older)):
                tags[self.data.regions.index(group.region), int(age)] += row.released * share
        return tags * (1 - v["initial_loss"])

    def mixing_loss(self, group, period, tags):
        found = self.data.recaptures.query("group == @group.group")
        found = found[(found["year"] - 2001) * self.S + found["season"] - 1 == period]
        found, year = found.groupby("fleet")["recaptured"].sum(), 2001 + period // self.S
        curves = [self.selectivity(fleet, year) for fleet in found.index]

        def loss(f):
            z = self.z(period, []) + self.v["shedding"] / self.S
            for fleet, own, curve in zip(found.index, f, curves, strict=True):
                z[self.region[fleet]] += own * curve
            return z

        def gaps(f):
            mean = tags * (1 - np.exp(-loss(f))) / loss(f)
            return [
                own * curve @ mean[self.region[fleet]] * self.reporting(group.programme, fleet)
                - count
                for (fleet, count), own, curve in zip(found.items(), f, curves, strict=True)
            ]

        return loss(optimize.fsolve(gaps, np.zeros(len(found))) if len(found) else [])

    def recaptures(self):
        """Expected, by group or pool, period and set of fleets."""
        found = defaultdict(float)
        for group in self.data.tag_groups.itertuples():
            first = (group.year - 2001) * self.S + group.season - 1
            tags, mixing = self.released(group, first), {"a": 2, "b": 0}.get(group.group, 1)
            for period in range(first, self.data.periods):
                if period > first:
                    tags = self.move(
                        tags if period % self.each else self.older(tags), period % self.S
                    )
                if period < first + mixing:
                    tags = tags * np.exp(-self.mixing_loss(group, period, tags))
                    continue
                z = self.z(period, self.data.fleets) + self.v["shedding"] / self.S
                name, programme = (
                    (group.group, group.programme) if period < first + 6 else ["pooled"] * 2
                )
                for fleet in self.data.fleets:
                    caught = (
                        self.F[period, fleet] @ (tags * (1 - np.exp(-z)) / z)[self.region[fleet]]
                    )
                    own = "east" if fleet in ("line east", "sport") else fleet
                    found[name, period, own] += caught * self.reporting(programme, fleet)
                tags = tags * np.exp(-z)
        return {cell: count for cell, count in found.items() if count}

    def msy(self, run):
        """The greatest yield in a year, and the multiplier of current F that gives it."""
        by_census = []
        for census in range(2 * self.Q, 5 * self.Q):
            periods = range(census * self.each, (census + 1) * self.each)
            f = sum(self.z(period, self.data.fleets) - self.M / self.S for period in periods)
            by_census.append(np.average(f, axis=0, weights=run["numbers"][census]))

        def loss(multiplier):
            f = multiplier * np.mean(by_census, axis=0)
            z = f + self.M / self.Q
            numbers, h = self.per_recruit(z), self.v["steepness"]
            phi = numbers @ self.spawning
            recruits = self.v["R0"] * (4 * h * phi - (1 - h) * self.phi0) / ((5 * h - 1) * phi)
            caught = recruits * numbers * f / z * (1 - np.exp(-z))
            return -self.Q * caught @ np.mean(self.landed, axis=0)

        best = optimize.minimize_scalar(loss, bounds=(0.01, 20), options={"xatol": 1e-7})
        return -best.fun, best.x
