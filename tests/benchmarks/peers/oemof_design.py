"""A design by oemof.solph.

Its own `solve("highs")` hands the model over row by row. An LP file, which is how it serves other solvers, is faster.
The schedule is not read back into Pyomo, which spares it more time.
"""

import tempfile
from pathlib import Path

import highspy
from oemof import solph
from system import Converter, Load, Source, Store, main


def capacity(size):
    if size is None or size.price is None:
        return size and size.most
    return solph.Investment(ep_costs=size.price, maximum=size.most)


def store_of(name, store, bus):
    power, ties = None, {}
    if store.c_rate and store.size.price is None:
        power = store.c_rate * store.size.most
    elif store.c_rate:
        ties = {"invest_relation_input_capacity": store.c_rate, "invest_relation_output_capacity": store.c_rate}
    inflow, outflow = (solph.Flow(nominal_capacity=solph.Investment() if ties else power) for _ in range(2))
    return solph.components.GenericStorage(
        name,
        inputs={bus: inflow},
        outputs={bus: outflow},
        nominal_capacity=capacity(store.size),
        loss_rate=store.loss,
        inflow_conversion_factor=store.efficiency,
        outflow_conversion_factor=store.efficiency,
        **ties,
    )


def solve(system, options):
    energy_system = solph.EnergySystem(timeindex=system.steps, infer_last_interval=True)
    buses, parts = {name: solph.Bus(label=name) for name in system.buses()}, solph.components
    energy_system.add(*buses.values())
    for name, load in system.of(Load).items():
        energy_system.add(parts.Sink(name, inputs={buses[load.bus]: solph.Flow(nominal_capacity=1, fix=load.power)}))
    for name, one in system.of(Source).items():
        limit = {"nominal_capacity": capacity(one.size), "maximum": one.profile} if one.size else {}
        flows = {buses[one.bus]: solph.Flow(variable_costs=one.cost * system.weight, **limit)}
        energy_system.add(parts.Sink(name, inputs=flows) if one.sells else parts.Source(name, outputs=flows))
    for name, one in system.of(Converter).items():
        inputs, outputs = {buses[one.bus]: solph.Flow()}, {buses[bus]: solph.Flow() for bus in one.yields}
        rated = inputs if one.by_input else outputs
        rated[next(iter(rated))] = solph.Flow(capacity(one.size), variable_costs=one.cost * system.weight)
        factors = {buses[bus]: share for bus, share in one.yields.items()}
        energy_system.add(parts.Converter(name, inputs=inputs, outputs=outputs, conversion_factors=factors))
    energy_system.add(*(store_of(name, store, buses[store.bus]) for name, store in system.of(Store).items()))
    highs = highspy.Highs()
    for option, value in options.items():
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        solph.Model(energy_system).write(file := str(Path(folder, "model.lp")))
        highs.readModel(file)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SystemExit(f"oemof.solph ended with {highs.getModelStatus()}.")
    return highs.getObjectiveValue()


if __name__ == "__main__":
    main(solve)
