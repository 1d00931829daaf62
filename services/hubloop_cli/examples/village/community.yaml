# A village with no grid, whose load triples in summer. Does hydrogen pay beside a battery? In this folder:
#   hubloop design community.yaml --out sizes
#   hubloop design community.yaml --compare
format: 1
name: Off-grid hydrogen village
description: >-
  The published parameters of Ginostra on Stromboli (Energy Conversion and Management 245, 2021, 114564), on stand-in
  series, so it shows the study's effects and not its numbers. The weather is NREL's typical year (TMY3) for Greensboro,
  North Carolina, from pvlib. The load is a BDEW household profile from demandlib, with the village's 172 MWh a year and
  its summer peak.
timezone: America/New_York
interest_rate: 0.049                 # 7% less 2% of inflation
location: {latitude: 36.1, longitude: -79.95}
weather: {ghi: ghi, dhi: dhi, temperature: temperature}

series:
  load: {file: stand-in.csv, column: load, unit: kW}
  ghi: {file: stand-in.csv, column: ghi, unit: W/m²}
  dhi: {file: stand-in.csv, column: dhi, unit: W/m²}
  temperature: {file: stand-in.csv, column: temperature, unit: °C}

# Battery modules and stacks wear out, so they are paid for by use, and `capex` is the rest of each plant.
members:
  village:
    assets:
      load: {type: demand, power: load}
      solar:
        {type: pv, size: {max: 1000}, tilt: 34, azimuth: 198, temperature_coefficient: -0.003, capex: 1547, fixed_om: 24, lifetime: 20}
      battery:
        type: battery
        size: {max: 3000}
        min_soc: 0.2
        self_discharge: 0.0000685    # 5% a month
        capex: 275
        fixed_om: 10
        lifetime: 20
        replacement_cost: 275
        lifetime_cycles: 2400
        wear_cost: 0.0573            # modules of 275 €/kWh, over 2,400 full cycles in and out
      tank:                          # 470 €/kg, between 3 and 28 bar
        {type: storage, carrier: hydrogen, size: {max: 20000}, min_soc: 0.107, capex: 14.1, fixed_om: 0.282, lifetime: 20}
      electrolyser:                  # 6,232 €/kW, which the study takes up to 21 kW; 26.7% of it is the stack
        type: electrolyser
        size: {max: 21}
        efficiency_curve: [[0.1, 0.391], [0.273, 0.535], [0.483, 0.545], [0.725, 0.534], [1, 0.516]]
        capex: 4568
        fixed_om: 83.1
        lifetime: 20
        replacement_cost: 1664
        lifetime_hours: 40000
        lifetime_starts: 5000
        running_cost: 0.0606         # the stack over 40,000 hours, and upkeep
        start_cost: 0.333            # the stack over 5,000 starts
      fuel_cell:                     # 3,737 €/kW, which the study takes up to 12 kW
        type: fuel_cell
        size: {max: 12}
        efficiency_curve: [[0.058, 0.442], [0.278, 0.574], [0.517, 0.533], [0.759, 0.481], [1, 0.425]]
        capex: 2739
        fixed_om: 49.8
        lifetime: 20
        replacement_cost: 998
        lifetime_hours: 30000
        lifetime_starts: 10000
        running_cost: 0.0446         # the stack over 30,000 hours, and upkeep
        start_cost: 0.0998           # the stack over 10,000 starts

variants:                            # each lists what it changes; null removes
  batteries only:
    members: {village: {assets: {tank: null, electrolyser: null, fuel_cell: null}}}
  shifted load:
    members: {village: {assets: {load: {shift: {share: 30 %, window: 24h}}}}}
