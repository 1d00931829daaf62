"""`network.file`: a network that pandapower saved as JSON, turned into buses, lines and transformers.

Only its tables are read, as plain data. Nothing that the file names is imported.
"""

import json
import math
from collections import Counter
from typing import Any, TypeAlias

from hubloop.community.paths import Locate
from hubloop.errors import InputError
from hubloop.series.text import read_bytes

_Rows: TypeAlias = dict[int, dict[str, Any]]

PROFILES = {"load": "load_profile", "sgen": "generation_profile"}
_MAX_BYTES = 2**27
_UNSUPPORTED = (
    *("gen", "trafo3w", "impedance", "shunt", "ward", "xward", "dcline", "motor"),
    *("asymmetric_load", "asymmetric_sgen", "svc", "ssc", "tcsc", "vsc"),
)


def read_network(content: dict[str, Any], locate: Locate) -> list[str]:
    """Puts the file's network into a community's content, under what is written there. Gives notes."""
    written = content.get("network")
    if not isinstance(written, dict) or "file" not in written:
        return []
    path = locate(str(written["file"]))
    data = read_bytes(path, _MAX_BYTES)
    try:
        net = _Net(json.loads(data)["_object"])
        network = net.section()
        members, notes = net.members(network, {table: written.get(key) for table, key in PROFILES.items()})
    except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path.name} is not a network as pandapower's to_json writes it: {cause}") from None
    given = {key: value for key, value in written.items() if key not in ("file", *PROFILES.values())}
    content["network"] = _merged(network, given)
    if isinstance(own := content.get("members", {}), dict):
        if twice := own.keys() & members.keys():
            raise InputError(f"what it has at bus '{min(twice)}' becomes a member of that name. Rename yours")
        for member in own.values():
            if isinstance(member, dict) and isinstance(member.get("bus"), str):
                member["bus"] = net.aliases.get(member["bus"], member["bus"])
        content["members"] = members | own
    return [f"{path.name}: {note}" for note in net.notes + notes]


def _merged(found: Any, given: Any) -> Any:
    if not isinstance(found, dict) or not isinstance(given, dict):
        return given
    both = found | {key: _merged(found.get(key), value) for key, value in given.items()}
    return {key: value for key, value in both.items() if value is not None}


class _Net:
    def __init__(self, saved: dict[str, Any]) -> None:
        self._saved = saved
        self.notes: list[str] = []
        for table in _UNSUPPORTED:
            if rows := self._rows(table):
                raise InputError(f"it has {len(rows)} in service in its table `{table}`, which hubloop cannot model")
        self._buses, self._switches = self._rows("bus"), list(self._rows("switch").values())
        names = _names(self._buses, "bus")
        first = {index: index for index in self._buses}
        for switch in self._switches:
            if switch["et"] == "b" and switch["closed"] and {switch["bus"], switch["element"]} <= first.keys():
                if switch.get("z_ohm"):
                    raise InputError("a switch between two buses has an impedance. Make it a line")
                kept, gone = sorted((first[switch["bus"]], first[switch["element"]]))
                first = {index: kept if one == gone else one for index, one in first.items()}
        self._name = {index: names[one] for index, one in first.items()}
        self.aliases = {names[index]: names[one] for index, one in first.items() if index != one}
        if self.aliases:
            joined = ", ".join(f"'{gone}' to '{kept}'" for gone, kept in list(self.aliases.items())[:10])
            self.notes.append(f"closed switches join buses, which then count as one: {joined}.")

    def _rows(self, table: str) -> _Rows:
        """Those in service."""
        if table not in self._saved:
            return {}
        frame = json.loads(self._saved[table]["_object"])
        rows = (dict(zip(frame["columns"], row, strict=True)) for row in frame["data"])
        return {index: row for index, row in zip(frame["index"], rows, strict=True) if row.get("in_service", True)}

    def section(self) -> dict[str, Any]:
        feeds = [row for row in self._rows("ext_grid").values() if row["bus"] in self._name]
        if len(feeds) != 1:
            raise InputError(f"it has {len(feeds)} external grids in service, and hubloop needs exactly one")
        buses = {self._name[index]: {"voltage_kv": row["vn_kv"]} for index, row in self._buses.items()}
        found: dict[str, dict[str, Any]] = {"lines": {}, "transformers": {}}
        turns: list[tuple[str, str, float]] = []
        for section, table, columns in (
            ("lines", "line", ("from_bus", "to_bus")),
            ("transformers", "trafo", ("hv_bus", "lv_bus")),
        ):
            rows = self._rows(table)
            opened = {(s["element"], s["bus"]) for s in self._switches if s["et"] == table[0] and not s["closed"]}
            for index, name in _names(rows, table).items():
                row, ends = rows[index], [rows[index][column] for column in columns]
                live = [bus in self._name and (index, bus) not in opened for bus in ends]
                if not any(live) or any(bus not in self._name for bus in ends):
                    continue
                # A branch that is open at one end still draws its charging current.
                at = [self._name[bus] if on else f"{name} (open end)" for bus, on in zip(ends, live, strict=True)]
                kv = [self._buses[bus]["vn_kv"] for bus in ends]
                buses |= {bus: {"voltage_kv": voltage} for bus, voltage in zip(at, kv, strict=True)}
                fields = _line(row) if table == "line" else _transformer(name, row, *kv)
                found[section][name] = {"from": at[0], "to": at[1], **fields}
                turns.append((at[0], at[1], row.get("shift_degree") or 0.0))
        reached = _reached(root := self._name[feeds[0]["bus"]], turns)
        if apart := [bus for bus in buses if bus not in reached]:
            self.notes.append(f"{len(apart)} buses without supply are left out, the first of them '{apart[0]}'.")
        return {
            "buses": {bus: node for bus, node in buses.items() if bus in reached},
            **{key: {n: one for n, one in part.items() if one["from"] in reached} for key, part in found.items()},
            "connection": root,
            "connection_voltage": feeds[0]["vm_pu"],
            "frequency_hz": self._saved.get("f_hz", 50.0),
        }

    def members(self, network: dict[str, Any], profiles: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """One for each bus that has loads or generators. Also gives those buses their `kvar_per_kw`."""
        members: dict[str, Any] = {}
        notes = [f"its {len(rows)} stores are left out." for rows in [self._rows("storage")] if rows]
        for table, profile in profiles.items():
            rows = [row for row in self._rows(table).values() if self._name.get(row["bus"]) in network["buses"]]
            if profile is None:
                what = "loads" if table == "load" else "generators"
                notes += [f"its {len(rows)} {what} are left out; `network.{PROFILES[table]}` adds them."] * bool(rows)
                continue
            if any(row.get(key) for row in rows for key in row if key.startswith("const_")):
                notes.append("its loads count as constant power, whatever the voltage.")
            totals: dict[str, complex] = {}
            for row in rows:
                bus, scale = self._name[row["bus"]], 1000 * row.get("scaling", 1.0)
                totals[bus] = totals.get(bus, 0j) + complex(row["p_mw"], row["q_mvar"] or 0.0) * scale
            for bus, kva in totals.items():
                if kva.real < 0 or (kva.imag and (table == "sgen" or not kva.real)):
                    raise InputError(
                        f"its `{table}` at '{bus}' has {kva.real:g} kW and {kva.imag:g} kvar. A load needs active "
                        "power above zero, and a generator runs without reactive power"
                    )
                if kva.real:
                    assets = members.setdefault(bus, {"bus": bus, "assets": {}})["assets"]
                    if table == "load":
                        assets["load"] = {"type": "demand", "power": _times(profile, kva.real)}
                        network["buses"][bus]["kvar_per_kw"] = kva.imag / kva.real
                    else:
                        assets["generation"] = {"type": "pv", "size": kva.real, "profile": profile}
        return members, notes


def _times(profile: Any, kw: float) -> Any:
    if not isinstance(profile, str | int | float):
        raise InputError("`load_profile` is a number or the name of a series")
    try:
        return float(profile) * kw
    except ValueError:
        return {"series": profile, "scale": kw}


def _names(rows: _Rows, table: str) -> dict[int, str]:
    """A row's own name where no other has it, and else the table's with its index."""
    own = {index: "" if row.get("name") is None else str(row["name"]) for index, row in rows.items()}
    counts = Counter([*own.values(), "", *(f"{table} {i}" for i in rows if own[i] != f"{table} {i}")])
    return {index: name if counts[name] == 1 else f"{table} {index}" for index, name in own.items()}


def _line(row: dict[str, Any]) -> dict[str, Any]:
    count = row.get("parallel", 1)
    if row.get("g_us_per_km"):
        raise InputError("a line has a conductance to earth (`g_us_per_km`), which hubloop cannot model")
    fields = {
        "length": row["length_km"] * 1000,
        "resistance_ohm_per_km": row["r_ohm_per_km"] / count,
        "reactance_ohm_per_km": row["x_ohm_per_km"] / count,
        "capacitance_nf_per_km": row["c_nf_per_km"] * count,
    }
    return fields | ({"max_current_a": 1000 * row["max_i_ka"] * row.get("df", 1) * count} if row["max_i_ka"] else {})


def _transformer(name: str, row: dict[str, Any], high_kv: float, low_kv: float) -> dict[str, Any]:
    """Its impedances are moved to the nominal voltage of its low bus."""
    rated = {"hv": row["vn_hv_kv"] / high_kv, "lv": row["vn_lv_kv"] / low_kv}
    # Since pandapower 3, a tap changer without a type does nothing.
    kind, position, neutral = row.get("tap_changer_type", "Ratio"), row.get("tap_pos"), row.get("tap_neutral")
    if kind and position is not None and neutral is not None and position != neutral and row.get("tap_side"):
        if kind == "Ideal" or any(map(row.get, ("tap_step_degree", "tap_phase_shifter", "tap_dependency_table"))):
            raise InputError(f"the tap of '{name}' shifts the phase or follows a table, which hubloop cannot model")
        rated[row["tap_side"]] *= 1 + (position - neutral) * (row["tap_step_percent"] or 0.0) / 100
    kva, square = 1000 * row["sn_mva"], rated["lv"] ** 2
    derating = row.get("df", 1)
    return {
        "rating_kva": kva * row.get("parallel", 1) * derating,
        "short_circuit_voltage": row["vk_percent"] / 100 * square * derating,
        "copper_loss": row["vkr_percent"] / 100 * square * derating,
        "iron_loss": row["pfe_kw"] / kva / square / derating,
        "no_load_current": row["i0_percent"] / 100 / square / derating,
        "ratio": rated["lv"] / rated["hv"],
    }


def _reached(root: str, turns: list[tuple[str, str, float]]) -> set[str]:
    """The buses with supply. The transformers' phase shifts change no magnitude, if they cancel round every loop."""
    around: dict[str, list[tuple[str, float]]] = {}
    for sender, receiver, degrees in turns:
        around.setdefault(sender, []).append((receiver, degrees))
        around.setdefault(receiver, []).append((sender, -degrees))
    angles, queue = {root: 0.0}, [root]
    for near in queue:
        for far, degrees in around.get(near, []):
            if far not in angles:
                angles[far] = angles[near] + degrees
                queue.append(far)
            elif abs(math.remainder(angles[near] + degrees - angles[far], 360)) > 1e-6:
                raise InputError(f"the transformers in the loop through '{far}' shift the phase by different angles")
    return set(angles)
