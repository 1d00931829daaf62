"""The rows of `make bench`. Each is a function of the bench and, where it has one, a community's name."""

import json
import statistics

from tests.benchmarks.bench import EXAMPLE, finished
from tests.benchmarks.measure import BenchmarkError

GAP, TIGHT_GAP, MILP_GAP = 1e-3, 1e-5, 1e-2
# What the solvers' tolerances and rounded series may move a cost by.
_NOISE = 1e-5
_OUT_OF_TIME = 5
_TIGHT_SECONDS = 180
_NAMES = {"pypsa": "PyPSA", "oemof": "oemof.solph"}
# The likely fastest comes first, since the rest are stopped at its time.
_PEER_RUNS = [("pypsa", "interior point"), ("pypsa", "simplex"), ("oemof", "interior point"), ("oemof", "simplex")]


def check_agreement(who, cost, gap, optimum):
    """A cost with a proven gap is no less than the optimum, and no further above it than that gap."""
    if not -_NOISE <= (cost - optimum) / abs(cost) <= gap + _NOISE:
        raise BenchmarkError(f"The answers differ: {who} has {cost:,.4f} within {gap:.4%}, against {optimum:,.4f}.")


def startup(bench):
    file = bench.written(f"{EXAMPLE}home")
    commands = {
        "--help": (0.3, lambda: bench.hubloop("--help", memory=False)),
        "check": (1.5, lambda: bench.hubloop("check", file, memory=False)),
        "dispatch": (3, lambda: bench.study("dispatch", file, "--day", "2025-03-19", memory=False)),
    }
    for name, (target, run) in commands.items():
        times = [finished(run()).seconds for _ in range(1 if bench.quick else 5)]
        median = statistics.median(times)
        text = f"{median:.2f} s, the median of {len(times)}; target {target} s"
        bench.judge(f"hubloop {name}", text, median <= target, seconds=median, times=times)


def design(bench, name):
    file, peers = bench.community(name), {}
    usual = _designed(bench, "hubloop to 0.1%", bench.design(file, GAP))
    tight = bench.study("design", file, "--gap", TIGHT_GAP, most_seconds=min(bench.most_seconds, _TIGHT_SECONDS))
    _designed(bench, "hubloop to 0.001%", tight)
    for peer, method in (one for one in _PEER_RUNS if one[0] in bench.peers):
        # A quick run is there to compare the answers, so it stops no one early.
        most = min([bench.most_seconds, *(run.seconds for run in peers.values() if not bench.quick)])
        label = f"{_NAMES[peer]}, {method}"
        try:
            run = bench.peer(peer, f"{peer}_design.py", bench.plain(name), method, most_seconds=most)
        except BenchmarkError as error:
            bench.fail(label, error)
            continue
        peers[label] = _designed(bench, label, run)
    if not peers:
        return
    label, best = min(peers.items(), key=lambda pair: (pair[1].stopped, pair[1].seconds))
    ratio, memory, over = best.seconds / usual.seconds, usual.megabytes / best.megabytes, "over " * best.stopped
    text = f"{over}{ratio:.1f} times as fast as {label}; target 10"
    bench.judge("time", text, None if best.stopped and ratio < 10 else ratio >= 10, ratio=ratio)
    remark = "The peer solves to optimality, while hubloop stops at a proven gap."
    if not tight.stopped:
        speed = f"{over}{best.seconds / tight.seconds:.1f} times as fast"
        remark += f" Asked for 0.001%, it proves {tight.answer['gap']:.4%} and is {speed}."
    bench.record("remark", remark, ratio=None if tight.stopped else best.seconds / tight.seconds)
    bench.judge("memory", f"{memory:.2f} times that peer's; target 1", memory <= 1, ratio=memory)
    optima = {label: run.answer["annual_cost"] for label, run in peers.items() if not run.stopped}
    if not optima:
        raise BenchmarkError("No peer finished, so the answers are not compared.")
    for who, optimum in optima.items():
        check_agreement(who, optimum, 0, min(optima.values()))
        for run in (one for one in (usual, tight) if not one.stopped):
            check_agreement("hubloop", run.answer["annual_cost"], run.answer["gap"], optimum)
    bench.record("answers", f"agree with {'; '.join(optima)}")
    if usual.answer["gap"] > GAP:
        raise BenchmarkError(f"hubloop did not prove a gap of {GAP:.1%}.")


def _designed(bench, label, run):
    if run.stopped:
        bench.record(label, run, **run.figures())
        return run
    found = {key: run.answer[key] for key in ("annual_cost", "gap") if key in run.answer}
    proven = f", gap {found['gap']:.4%}" if found.get("gap") is not None else ""
    bench.record(label, f"{run}, cost {found['annual_cost']:,.2f}{proven}", **run.figures(), **found)
    return run


def milp(bench, name):
    file = bench.community(name)
    ours = _designed(bench, "hubloop to 1%", bench.design(file, MILP_GAP))
    met = ours.seconds < 60 and ours.answer["gap"] <= MILP_GAP
    bench.judge("time", f"{ours.seconds:.1f} s to a proven {ours.answer['gap']:.2%}; target 60 s and 1%", met)
    if "highs" not in bench.peers:
        return
    label, limit = "HiGHS on one MILP", 10 if bench.quick else 600
    options = ["--one-piece", "--gap", MILP_GAP, "--time-limit", f"{limit}s"]
    whole = bench.study("design", file, *options, most_seconds=limit + 45, codes=(0, _OUT_OF_TIME))
    if whole.stopped or whole.code:
        bench.record(label, f"{whole}: no solution in {limit} s, so there is none to compare", **whole.figures())
        return
    answers = [_designed(bench, label, whole).answer, ours.answer]
    for one, other in (answers, answers[::-1]):
        if one["gap"] is not None and one["annual_cost"] * (1 - one["gap"] - _NOISE) > other["annual_cost"]:
            raise BenchmarkError("The answers differ: one costs less than the other's lower bound.")
    bench.record("answers", "agree: each lies above the other's lower bound")


def front(bench, name):
    file = bench.community(name)
    one = _designed(bench, "one design", bench.design(file, GAP))
    nine = finished(bench.study("design", file, "--gap", GAP, "--pareto", 9))
    points = nine.answer["pareto"]
    bench.record(f"{len(points)} points", nine, **nine.figures())
    ratio = nine.seconds / one.seconds
    bench.judge("time", f"{ratio:.1f} times one design's; target 4", ratio <= 4 and len(points) == 9, ratio=ratio)
    low, high = sorted([points[0]["annual_cost"], one.answer["annual_cost"]])
    check_agreement("the dearer of the design and the front's cheapest point", high, GAP, low)


def members(bench, name):
    few, times = bench.community(name), 2 if bench.quick else 10
    if name.startswith(EXAMPLE):
        bench.script("larger", few, bench.scratch / "street", "--times", 17, "--street")
        few = bench.scratch / "street" / "community.yaml"
    bench.script("larger", few, bench.scratch / "larger", "--times", times)
    small = _designed(bench, "17 homes", bench.design(few, GAP))
    large = bench.study("design", bench.scratch / "larger" / "community.yaml", "--gap", GAP)
    _designed(bench, f"{17 * times} homes", large)
    ratio = large.seconds / small.seconds
    met = not large.stopped and ratio <= 20 and large.answer["gap"] <= GAP
    bench.judge("time", f"{'over ' * large.stopped}{ratio:.1f} times as long; target 20", met, ratio=ratio)


def plan(bench):
    bench.script("home", "write", bench.written(f"{EXAMPLE}home"), file := bench.scratch / "days.json", 21)
    days = json.loads(file.read_text("utf-8"))["days"]

    def planned(label, run):
        """The first plan is left out of the time, since it builds what EMHASS keeps."""
        plans = finished(run).answer["plans"]
        first, *times = (one["seconds"] for one in plans)
        text = f"{1000 * (median := statistics.median(times)):.1f} ms a plan, the median of {len(times)}"
        text += f"; the first {1000 * first:.0f} ms; the whole process {run}"
        bench.record(label, text, plan_seconds=median, first_seconds=first, **run.figures())
        return median, run.seconds, [_bill(day, one["net_kw"]) for day, one in zip(days, plans, strict=True)]

    ours = planned("hubloop", bench.script("home", "plan", file))
    if "emhass" not in bench.peers:
        return
    exact, loose = (
        planned(f"EMHASS, {label}", bench.peer("emhass", "emhass_plan.py", file, gap, most_seconds=bench.most_seconds))
        for label, gap in (("to optimality", 0), ("to its default 1%", 0.01))
    )
    ratio, whole = (min(exact[index], loose[index]) / ours[index] for index in (0, 1))
    text = f"{ratio:.1f} times as fast a plan, and {whole:.1f} as a whole process; target 5"
    bench.judge("time", text, ratio >= 5, ratio=ratio, process_ratio=whole)
    # The micro-hub stops at a gap of 1%, or at the price of 0.05 kWh.
    for one, bill, least in zip(days, ours[2], exact[2], strict=True):
        if not -1e-4 <= bill - least <= max(0.01 * abs(bill), 0.05 * max(one["buy"])):
            raise BenchmarkError(f"The answers differ: a day costs {bill:.4f} by hubloop, and {least:.4f} by EMHASS.")
    excess = sum(ours[2]) - sum(exact[2])
    bench.record(
        "answers", f"agree: hubloop stops at 1% too, and pays {excess:.3f} over an optimum of {sum(exact[2]):.2f}"
    )


def _bill(day, net_kw):
    steps = zip(net_kw, day["buy"], day["sell"], strict=True)
    return sum(net * (buy if net > 0 else sell) for net, buy, sell in steps) / 4


def day(bench, name):
    start = "2025-01-15" if name.startswith(EXAMPLE) else "2017-03-21"
    run = finished(bench.study("simulate", bench.written(name), "--start", start, "--days", 1))
    found = {key: run.answer[key] for key in ("cycles", "rounds_mean", "deadline_misses")}
    text = f"{run}, {found['cycles']} cycles of {found['rounds_mean']:.1f} rounds, {found['deadline_misses']} late"
    bench.record("broker and services", text, **run.figures(), **found)
    speed = 86_400 / run.seconds
    bench.judge("time", f"{speed:,.0f} times real time, start-up included; target 1,500", speed >= 1500, ratio=speed)


def cycle(bench):
    _own_script(bench, "cycle", ["--members", 4, 8])


def month(bench):
    _own_script(bench, "month", ["--days", 2])


def _own_script(bench, module, quick_options):
    """These measure and judge for themselves."""
    file = bench.scratch / f"{module}.json"
    run = bench.script(module, "--json", file, *(quick_options if bench.quick else []))
    text = "".join(f"\n    {line}" for line in run.printed.splitlines())
    bench.record(module, text, figures=json.loads(file.read_text("utf-8")))
