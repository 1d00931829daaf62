"""A risk study: the damage, risk and survival of the community and of each variant, and the backup that ends a risk."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.sized import Candidate
from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.fields import ELECTRICITY
from hubloop.community.inputs import Inputs
from hubloop.community.risk_rules import RiskRules
from hubloop.community.variants import variant
from hubloop.crew import each
from hubloop.errors import InfeasibleError, InputError
from hubloop.model.highs import Deadline
from hubloop.model.sizes import sized_parts, with_design, with_sizes
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline, requested_day, timeline_of
from hubloop.results import Column, OnProgress, Progress, Result, Table
from hubloop.sampling import spread_of
from hubloop.spelling import offer
from hubloop.times import instant, local_text, utc_text
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import inputs_pb2, risk_pb2, study_pb2
from hubloop_design.risk import chances
from hubloop_design.risk.damage import Damage, normal_year
from hubloop_design.risk.outages import demands_of, failing_parts, parts_named, under_budget
from hubloop_design.risk.tasks import Outage, backup_under, damage_in, survival_hours
from hubloop_design.scaling import name_of

AS_WRITTEN = "as written"
# From this expected count on, "exactly one failure" leaves out over a tenth of the expected damage.
_OFTEN = 0.105


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    return result_to_message(assess(inputs_from_message(study.inputs), study.risk, on_progress))


def assess(written: Inputs, options: risk_pb2.RiskOptions, on_progress: OnProgress) -> Result:
    if (rules := written.community.risk) is None:
        raise InputError("The community file has no `risk` section. `hubloop init risk` writes an example.")
    if not all(0 <= budget < math.inf for budget in options.budgets) or not options.time_limit_seconds >= 0:
        raise InputError("--budget and --time-limit must be 0 or more.")
    if AS_WRITTEN in written.community.variants:
        raise InputError(f"variants.{AS_WRITTEN}: results call the community itself so. Give the variant another name.")
    span = requested_day(written, options.day)
    versions = {AS_WRITTEN: written} | {name: variant(written, name) for name in written.community.variants}
    versions = {name: resolve_weather(one, span) for name, one in versions.items()}
    _check(rules, versions)
    base = versions[AS_WRITTEN]
    with_design(base, options.design)
    timeline = timeline_of(base, options.day, options.step_seconds)
    deadline = Deadline.after(options.time_limit_seconds if options.HasField("time_limit_seconds") else None)
    study = _Study(rules, base, timeline, sorted({0.0, *(options.budgets or rules.budgets)}), deadline, on_progress)
    variants = {name: study.variant(name, _sized(one, options.design)) for name, one in versions.items()}
    backup = study.backup(base)
    summary = {
        "risk": variants[AS_WRITTEN]["risk"],
        "ranking": sorted(variants, key=lambda name: variants[name]["risk"]),
        "window_hours": rules.window,
        "longest_survival_hours": study.longest * timeline.step_hours,
        "failures": {name: study.failure(name) for name in rules.failures},
        "variants": variants,
        "backup": backup,
        "notes": study.notes,
    }
    rows = [
        {"variant": name, "budget": case["budget"], "failure": failure, **found}
        for name, one in variants.items()
        for case in one["budgets"]
        for failure, found in case["failures"].items()
    ]
    names = ("variant", "budget", "failure", "probability", "damage", "unserved_kwh", "risk")
    damages = Table([Column((name,), [row[name] for row in rows]) for name in names])
    return Result(summary, {"damages": damages, "survival": Table(study.survivals, timeline.starts)})


def _check(rules: RiskRules, versions: Mapping[str, Inputs]) -> None:
    known = {name: path for one in versions.values() for name, path in failing_parts(one.community).items()}
    for name, failure in rules.failures.items():
        for part in set(failure.parts) - known.keys() - set(map(".".join, known.values())):
            raise InputError(
                f"risk.failures.{name}.parts: nothing that can fail is '{part}'.{offer(part, list(known))}"
            )
    for name, one in versions.items():
        own = one.community.risk
        if (
            own is None
            or own.failures.keys() != rules.failures.keys()
            or vars(own) | {"failures": rules.failures} != vars(rules)
        ):
            raise InputError(
                f"variants.{name}.risk: a variant may change only a failure's `rate`, `parts`, `duration`."
            )


def _sized(inputs: Inputs, design: inputs_pb2.Design) -> Inputs:
    """A variant's own candidates are not in the design, and are what exists of them."""
    chosen = {(size.section, size.member, size.name): size.size for size in design.sizes}
    parts = sized_parts(inputs.community)
    return with_sizes(
        inputs, {at: chosen.get(at, one.existing) for at, one in parts if isinstance(one.size, Candidate)}
    )


class _Study:
    def __init__(
        self,
        rules: RiskRules,
        base: Inputs,
        timeline: Timeline,
        budgets: Sequence[float],
        deadline: Deadline,
        on_progress: OnProgress,
    ) -> None:
        self._rules, self._timeline, self._budgets = rules, timeline, budgets
        self._deadline, self._on_progress = deadline, on_progress
        self._normal: dict[str, Quantities] = {}
        self.longest = timeline.steps_in(min(rules.longest_survival, timeline.year_hours))
        self.survivals: list[Column] = []
        self.notes: list[str] = []
        powers = [one.power for one in demands_of(base.community).values() if one.power is not None]
        self._demand_kw: Floats = sum(
            (base.values(power, timeline.starts, timeline.ends) for power in powers), np.zeros(timeline.steps)
        )
        under_budget(base, timeline, budgets[-1])
        self._starts = {name: self._starts_of(name, self._steps(rules, name)) for name in rules.failures}
        if often := [n for n, one in rules.failures.items() if chances.expected_count(one.rate, rules.window) > _OFTEN]:
            self.notes.append(
                f"The risk counts exactly one failure in the window, and '{often[0]}' may well come more often. "
                "The expected damage counts all."
            )

    def failure(self, name: str) -> dict[str, Any]:
        rate = self._rules.failures[name].rate
        return {
            "rate": rate,
            "probability": chances.probability(rate, self._rules.window),
            "probability_of_any": -math.expm1(-chances.expected_count(rate, self._rules.window)),
            "duration_hours": self._steps(self._rules, name) * self._timeline.step_hours,
            "starts": [utc_text(self._timeline.starts[step]) for step in self._starts[name]],
        }

    def variant(self, name: str, inputs: Inputs) -> dict[str, Any]:
        def tell(progress: Progress) -> None:
            self._on_progress(replace(progress, stage=f"'{name}': normal operation"))

        try:
            self._normal[name] = normal_year(inputs, self._timeline, self._deadline, tell)
        except InfeasibleError as error:
            raise InfeasibleError(
                f"'{name}' cannot run even without an outage. If it needs its candidates, give --design DIR.\n{error}"
            ) from None
        own = inputs.community.risk or self._rules
        damages = self._damages(name, inputs)
        cases = [self._case(own, budget, damages) for budget in self._budgets]
        self._on_progress(Progress(f"'{name}': survival"))
        live = partial(survival_hours, inputs, self._timeline, self._normal[name], own.critical_share)
        tasks = [
            (parts_named(inputs.community, failure.parts), max(self.longest, self._steps(own, key)))
            for key, failure in own.failures.items()
        ]
        lived = dict(zip(own.failures, each(live, tasks), strict=True))
        survival = {key: self._survival(name, own, key, lived[key]) for key in self._rules.failures}
        return {key: cases[0][key] for key in ("risk", "expected_damage", "failures")} | {
            "budgets": cases,
            "survival": survival,
        }

    def backup(self, base: Inputs) -> dict[str, Any] | None:
        rules, community = self._rules, base.community
        cables = {("supplies", name) for name, supply in community.supplies.items() if supply.carrier == ELECTRICITY}
        parts = {name: parts_named(community, failure.parts) for name, failure in rules.failures.items()}
        name = rules.backup.failure or next((name for name in parts if cables.intersection(parts[name])), None)
        existing = {at: one.existing for at, one in sized_parts(community) if isinstance(one.size, Candidate)}
        if name is None or not existing:
            if "backup" in rules.model_fields_set:
                self.notes.append("No backup is sized: it needs `risk.backup.failure`, and candidates to choose from.")
            return None
        cases: list[dict[str, Any]] = []
        normal, steps = self._normal[AS_WRITTEN], self._steps(rules, name)
        size = partial(backup_under, base, self._timeline, normal, parts[name], steps, rules, self._deadline)
        self._on_progress(Progress("Sizing the backup", 0.0))
        for budget, found in zip(self._budgets, each(size, self._budgets), strict=True):
            self._on_progress(Progress("Sizing the backup", (len(cases) + 1) / len(self._budgets)))
            if isinstance(found, str):
                cases.append({"budget": budget, "status": "failed", "reason": found})
                self.notes.append(f"No sizes of the candidates carry every outage of '{name}' at Γ = {budget:g}.")
                continue
            cases.append(
                {
                    "budget": budget,
                    "status": "optimal" if found.covered == 1 else "feasible",
                    "sizes": {name_of(place): size for place, size in found.sizes.items()},
                    "annual_cost": found.annual_cost,
                    "investment": found.investment,
                    "starts_covered": found.covered,
                    "starts_in_model": [utc_text(self._timeline.starts[step]) for step in found.starts],
                }
            )
        return {"failure": name, "budgets": cases}

    def _damages(self, name: str, inputs: Inputs) -> dict[tuple[float, str], list[Damage]]:
        """By budget and failure, one for each start."""
        rules, found = inputs.community.risk or self._rules, dict[tuple[float, str], list[Damage]]()
        outages = [
            Outage(budget, key, parts, *self._within(key, start, self._steps(rules, key)))
            for budget in self._budgets
            for key, failure in rules.failures.items()
            if (parts := parts_named(inputs.community, failure.parts))
            for start in self._starts[key]
        ]
        loaded = {budget: under_budget(inputs, self._timeline, budget) for budget in self._budgets}
        damage = partial(damage_in, name, loaded, self._timeline, self._normal[name], self._deadline)
        self._on_progress(Progress(f"'{name}': outages", 0.0))
        for done, (outage, one) in enumerate(zip(outages, each(damage, outages), strict=True), 1):
            self._on_progress(Progress(f"'{name}': outages", done / len(outages)))
            found.setdefault((outage.budget, outage.failure), []).append(one)
        return found

    def _case(self, rules: RiskRules, budget: float, known: Mapping[tuple[float, str], list[Damage]]) -> dict[str, Any]:
        found = dict[str, Any]()
        for key, failure in rules.failures.items():
            damages = known.get((budget, key), [])
            chance = chances.probability(failure.rate, rules.window)
            damage = round(fmean([one.cost for one in damages] or [0.0]), 6) + 0.0
            found[key] = {
                "probability": chance,
                "damage": damage,
                "unserved_kwh": round(fmean([one.unserved_kwh for one in damages] or [0.0]), 6),
                "risk": chance * damage,
                "shortfalls": [asdict(missed) for one in damages for missed in one.shortfalls],
            }
        costs = [one["damage"] for one in found.values()]
        counts = [chances.expected_count(failure.rate, rules.window) for failure in rules.failures.values()]
        return {
            "budget": budget,
            "risk": chances.risk([one["probability"] for one in found.values()], costs),
            "expected_damage": chances.risk(counts, costs),
            "failures": found,
        }

    def _survival(self, name: str, rules: RiskRules, key: str, hours: Floats) -> dict[str, float]:
        steps = self._steps(rules, key)
        outlasts = float(np.mean(hours >= steps * self._timeline.step_hours - 1e-9))
        hours = np.minimum(hours, self.longest * self._timeline.step_hours)
        self.survivals.append(Column((name, key, "survival_hours"), hours))
        return {f"{figure}_hours": value for figure, value in spread_of(hours).items()} | {"outlasts": outlasts}

    def _steps(self, rules: RiskRules, name: str) -> int:
        steps = max(self._timeline.steps_in(hours := rules.failures[name].duration or rules.duration), 1)
        if steps > self._timeline.steps:
            raise InputError(
                f"risk.failures.{name}: an outage of {hours:g} h outlasts the time axis of "
                f"{self._timeline.hours.sum():g} h. Give a shorter `duration`, or longer series."
            )
        return steps

    def _starts_of(self, name: str, steps: int) -> list[int]:
        timeline = self._timeline
        if not self._rules.starts:
            sums = np.cumsum(np.append(0.0, self._demand_kw))
            return [int(np.argmax(np.round(sums[steps:] - sums[:-steps], 6)))]
        instants = (instant(datetime.fromisoformat(text), timeline.timezone) for text in self._rules.starts)
        return [self._within(name, (at - timeline.axis[0]) // timeline.step_seconds, steps)[0] for at in instants]

    def _within(self, name: str, start: int, steps: int) -> tuple[int, int]:
        timeline = self._timeline
        if not 0 <= start <= timeline.steps - steps:
            at = local_text(timeline.axis[0] + start * timeline.step_seconds, timeline.timezone)
            raise InputError(
                f"risk.starts: an outage of '{name}' from {at} does not fit into the time axis. It may start from "
                f"{timeline.text(0)} to {timeline.text(timeline.steps - steps)}."
            )
        return start, start + steps
