"""The rules for one fault, word for word: a search for every fault and load, sharing no code with the kernels."""

import itertools
import math
from collections import namedtuple

import numpy as np

BUILT_IN = {"breaker", "recloser", "fuse", "remote", "manual"}
CLEARING = {"breaker", "recloser", "fuse"}
# `path` lists the branch ends from the source to the fault, and `path[opens]` is the one that clears it. `draw` is the
# draw that the ties share. A temporary fault's `repair` is the time of the device that opens.
Failure = namedtuple(
    "Failure", "name path rate repair unusable fails_open opens draw temporary", defaults=(None, 0.0, False)
)
Outcome = namedtuple("Outcome", "hours source_hours island island_hours")


def records(case, table):
    frame = case.tables.get(table)
    return [] if frame is None else frame.astype(object).where(frame.notna(), None).to_dict("records")


class Literal:
    """`lasting` has one fault for each element. `failures` has each of their outcomes, and the temporary faults."""

    def __init__(self, case, plan=()):
        self.case, self.loads, self.ties = case, records(case, "loads"), records(case, "ties")
        self.profiles, self.damage, self.sectors = (records(case, name) for name in ("profiles", "damage", "sectors"))
        self.path = {source: [(source, "source")] for source in case.settings.sources}
        self.device, self.lasting, temporary = {}, [], []
        waiting = records(case, "branches")
        while waiting:
            branch = next(b for b in waiting if b["from"] in self.path or b["to"] in self.path)
            waiting.remove(branch)
            near, far = (
                (branch["from"], branch["to"]) if branch["from"] in self.path else (branch["to"], branch["from"])
            )
            self.path[far] = [*self.path[near], (branch["id"], "near"), (branch["id"], "far")]
            rate = branch["failure_rate"] + branch["failure_rate_per_km"] * (branch["length_km"] or 0)
            self.lasting.append(Failure(branch["id"], self.path[far][:-1], rate, branch["repair_hours"], None, False))
            rate = branch["temporary_rate"] + branch["temporary_rate_per_km"] * (branch["length_km"] or 0)
            temporary.append((branch["id"], self.path[far][:-1], rate))
            self.device[branch["id"], "near"], self.device[branch["id"], "far"] = (
                branch["device"],
                branch["far_device"],
            )
        self.generators = [row for row in plan if row["device"] == "rdg"]
        self.device |= {(row["branch"], row["end"]): row["device"] for row in plan if row["device"] != "rdg"}
        self.device = {end: kind for end, kind in self.device.items() if kind}
        for end in self.device:
            kind = self.kind(end)
            path = next(path[: path.index(end)] for path in self.path.values() if end in path)
            fails_open = kind.failure_mode == "open"
            self.lasting.append(Failure(end, path, kind.failure_rate, kind.repair_hours, end, fails_open))
        self.lasting = [failure for failure in self.lasting if failure.rate > 0]
        self.failures = [outcome for failure in self.lasting for outcome in self.outcomes_of(failure)]
        self.failures += [self.temporary_fault(*fault) for fault in temporary]
        self.failures = [failure for failure in self.failures if failure.rate > 0]

    def kind(self, end):
        return getattr(self.case.settings.devices, self.device[end])

    def acts_as(self, end):
        """None where there is no device."""
        if end not in self.device:
            return None
        return self.device[end] if self.device[end] in BUILT_IN else self.kind(end).like

    def clearing_above(self, path):
        """The places on the path of the clearing devices, nearest the fault first, and then of the source."""
        return [i for i in reversed(range(len(path))) if i == 0 or self.acts_as(path[i]) in CLEARING]

    def outcomes_of(self, failure):
        """A lasting fault once for each device that may clear it and each set of ties that may work."""
        clearings, called_on = [], 1.0
        for i in [] if failure.fails_open else self.clearing_above(failure.path):
            works = self.kind(failure.path[i]).clear_probability if i else 1.0
            clearings.append((i, called_on * works))
            called_on *= 1 - works
        edges = sorted({0.0, 1.0, *(tie["transfer_probability"] for tie in self.ties)})
        for (opens, chance), (low, high) in itertools.product(clearings or [(None, 1.0)], itertools.pairwise(edges)):
            yield failure._replace(rate=failure.rate * chance * (high - low), opens=opens, draw=(low + high) / 2)

    def temporary_fault(self, name, path, rate):
        above = self.clearing_above(path)
        opens = above[0]
        if self.case.settings.protection.fuse_saving:
            past_fuses = next(i for i in above if self.acts_as(path[i]) != "fuse")
            if self.acts_as(path[past_fuses]) == "recloser":
                opens = past_fuses
        device = self.kind(path[opens]) if opens else self.case.settings.devices.breaker
        return Failure(name, path, rate, device.operating_hours, None, False, opens, temporary=True)

    def in_series(self):
        """By node: (breakers and reclosers, fuses) on its way from the source."""
        kinds = {node: [self.acts_as(end) for end in path] for node, path in self.path.items()}
        return {node: (way.count("breaker") + way.count("recloser"), way.count("fuse")) for node, way in kinds.items()}

    def from_source(self, failure, node):
        """None if the node is not interrupted."""
        if failure.fails_open:
            return math.inf if failure.unusable in self.path[node] else None
        cleared = self.clearing_above(failure.path)[0] if failure.opens is None else failure.opens
        if failure.path[cleared] not in self.path[node]:
            return None
        between = [end for end in failure.path[cleared:] if end in self.device and end not in self.path[node]]
        return min((self.kind(end).operating_hours for end in between), default=math.inf)

    def peak_below(self, end):
        return sum(load["peak_kw"] or load["average_kw"] for load in self.loads if end in self.path[load["node"]])

    def carried_kw(self, end):
        tie_ends = [(tie[side], tie["capacity_kw"] or math.inf) for tie in self.ties for side in ("node", "other_node")]
        return self.peak_below(end) + sum(kw for node, kw in tie_ends if node and end in self.path[node])

    def outcome(self, failure, node):
        source_hours = self.from_source(failure, node)
        if source_hours is None:
            return None
        if failure.temporary:
            return Outcome(failure.repair, failure.repair, 0, 0)
        times = [failure.repair, source_hours]
        usable_ties = [tie for tie in self.ties if failure.draw < tie["transfer_probability"]]
        parting = [
            end
            for end in self.path[node]
            if end in self.device and end not in failure.path and (end != failure.unusable or failure.fails_open)
        ]
        for end, tie in itertools.product(parting, usable_ties):
            for here, there in itertools.permutations((tie["node"], tie["other_node"])):
                if here and end in self.path[here] and (tie["capacity_kw"] or math.inf) >= self.peak_below(end):
                    supplied = self.from_source(failure, there) if there else None
                    times.append(max(self.kind(end).operating_hours, tie["operating_hours"], supplied or 0))
        island = self.p_island(parting[0]) if parting else 0
        return Outcome(min(times), source_hours, island, self.kind(parting[0]).operating_hours if parting else 0)

    def p_island(self, end, up=None):
        """`up` says which generators run; by default each does so with its availability."""
        rdg = self.case.settings.rdg
        down = rdg.failure_rate * rdg.repair_hours / (8760 + rdg.failure_rate * rdg.repair_hours)
        if up is None:
            states = itertools.product([0, 1], repeat=len(self.generators))
            return sum(math.prod(1 - down if u else down for u in s) * self.p_island(end, s) for s in states)
        kva = sum(g["size_kva"] for g, u in zip(self.generators, up, strict=True) if u and end in self.path[g["node"]])
        samples = self.profiles or [{"output": 1, "load": 1}]
        pairs = itertools.product(samples, samples)
        return kva and np.mean([a["output"] * kva >= b["load"] * self.peak_below(end) - 1e-9 for a, b in pairs])

    def interruptions(self, node):
        """(failure, yearly rate, hours) for every way in which the node is interrupted."""
        for failure in self.failures:
            if outcome := self.outcome(failure, node):
                yield failure, failure.rate * (1 - outcome.island), outcome.hours
                yield failure, failure.rate * outcome.island, min(outcome.hours, outcome.island_hours)

    def load_figures(self):
        limit = self.case.settings.indices.momentary_minutes / 60
        rows = []
        for load in self.loads:
            events = [(rate, hours) for _, rate, hours in self.interruptions(load["node"])]
            rows.append(
                {
                    "failure_rate": sum(rate for rate, hours in events if hours > limit),
                    "outage_hours": sum(rate * hours for rate, hours in events if hours > limit),
                    "momentary_rate": sum(rate for rate, hours in events if hours <= limit),
                    "ens_kwh": sum(rate * hours for rate, hours in events) * load["average_kw"],
                    "outage_cost": sum(rate * self.cost_per_kw(load, h) for rate, h in events) * load["average_kw"],
                }
            )
        return rows

    def ens_kwh_by_branch(self):
        caused = dict.fromkeys(self.case.tables["branches"]["id"], 0.0)
        for load in self.loads:
            for failure, rate, hours in self.interruptions(load["node"]):
                if failure.name in caused:
                    caused[failure.name] += rate * hours * load["average_kw"]
        return caused

    def system(self):
        rows = self.load_figures()
        customers = [load["customers"] for load in self.loads]
        per_customer = {"saifi": "failure_rate", "saidi": "outage_hours", "maifi": "momentary_rate"}
        means = {name: np.average([row[key] for row in rows], weights=customers) for name, key in per_customer.items()}
        return means | {name: sum(row[name] for row in rows) for name in ("ens_kwh", "outage_cost")}

    def cost_per_kw(self, load, hours):
        curve = [(r["duration_hours"], r["cost_per_kw"]) for r in self.damage if r["sector"] == load["sector"]]
        if curve:
            (x0, y0), (x1, y1) = next((p for p in itertools.pairwise(curve) if hours <= p[1][0]), curve[-2:])
            return y0 + (y1 - y0) * (hours - x0) / (x1 - x0)
        prices = {row["sector"]: row["cost_per_kwh"] for row in self.sectors}
        return hours * prices.get(load["sector"], self.case.settings.economics.outage_cost_per_kwh)

    def hours_by_transition_matrix(self):
        """The stationary distribution of the 2^n-state chain. For instant switching and no ties.

        Each outcome of a lasting fault is an element of its own, and temporary faults are left out.
        """
        failures = [failure for failure in self.failures if not failure.temporary]
        rdg = self.case.settings.rdg
        elements = [(f.rate, f.repair) for f in failures] + [(rdg.failure_rate, rdg.repair_hours)] * len(
            self.generators
        )
        states = np.arange(2 ** len(elements))
        matrix = np.zeros((len(states), len(states)))
        for i, (rate, repair) in enumerate(elements):
            matrix[states, states ^ (1 << i)] = np.where(states >> i & 1, 8760 / repair, rate)
        matrix -= np.diag(matrix.sum(axis=1))
        matrix[:, 0] = 1
        chance = np.linalg.solve(matrix.T, states == 0)
        hours = []
        for load in self.loads:
            path, out = self.path[load["node"]], np.zeros(len(states))
            waits = []
            for i, failure in enumerate(failures):
                if (outcome := self.outcome(failure, load["node"])) and outcome.hours == failure.repair:
                    usable = (e for e in path if e in self.device and e not in failure.path)
                    island = next((e for e in usable if e != failure.unusable or failure.fails_open), None)
                    waits.append((path.index(island) if island else math.inf, i, island))
            for _, i, island in sorted(waits):
                for running in range(2 ** len(self.generators)):
                    up = [not running >> g & 1 for g in range(len(self.generators))]
                    where = (states >> i & 1 == 1) & (states >> len(failures) == running)
                    out[where] = 1 - (self.p_island(island, up) if island else 0)
            hours.append(8760 * chance @ out)
        return hours
