"""A design by PyPSA. The model goes to HiGHS in memory, which is linopy's fastest way."""

import logging

import numpy as np
import pandas as pd
import pypsa
from system import Converter, Load, Source, Store, main


def rated(size, name="p_nom"):
    if size.price is None:
        return {name: size.most}
    return {f"{name}_extendable": True, f"{name}_max": size.most, "capital_cost": size.price}


def solve(system, options):
    network = pypsa.Network()
    network.set_snapshots(system.steps)
    network.snapshot_weightings["objective"] = system.weight
    network.add("Bus", system.buses())

    def add(kind, name, **fields):
        timed = {key: pd.Series(one, system.steps) for key, one in fields.items() if isinstance(one, np.ndarray)}
        network.add(kind, name, **fields | timed)

    for name, load in system.of(Load).items():
        add("Load", name, bus=load.bus, p_set=load.power)
    for name, source in system.of(Source).items():
        size, sign = rated(source.size) if source.size else {"p_nom": 1e6}, -1 if source.sells else 1
        add("Generator", name, bus=source.bus, sign=sign, p_max_pu=source.profile, marginal_cost=source.cost, **size)
    for name, one in system.of(Converter).items():
        # A link is rated by its input. Where the yield varies, the rating is the output's, and the limit varies.
        main_yield = 1.0 if one.by_input else next(iter(one.yields.values()))
        ends = {}
        for number, (bus, share) in enumerate(one.yields.items(), 1):
            ends |= {f"bus{number}": bus, f"efficiency{number if number > 1 else ''}": share}
        if np.ndim(main_yield):
            ends |= rated(one.size) | {"p_max_pu": 1 / main_yield}
        else:
            ends |= rated(one.size.times(1 / main_yield))
        add("Link", name, bus0=one.bus, marginal_cost=one.cost * main_yield, **ends)
    for name, store in system.of(Store).items():
        if store.c_rate is None:
            add("Store", name, bus=store.bus, e_cyclic=True, standing_loss=store.loss, **rated(store.size, "e_nom"))
            continue
        fields = {"efficiency_store": store.efficiency, "efficiency_dispatch": store.efficiency}
        fields |= rated(store.size.times(store.c_rate)) | {"max_hours": 1 / store.c_rate, "standing_loss": store.loss}
        add("StorageUnit", name, bus=store.bus, cyclic_state_of_charge=True, **fields)
    status = network.optimize(
        solver_name="highs", solver_options=options, io_api="direct", set_names=False, include_objective_constant=False
    )
    if status != ("ok", "optimal"):
        raise SystemExit(f"PyPSA ended with {status}.")
    return network.objective


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(solve)
