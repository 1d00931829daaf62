# A low-voltage feeder with much PV at its far end. Does it hold, and where is room for more? In this folder:
#   hubloop powerflow community.yaml
#   hubloop powerflow community.yaml --check-only
#   hubloop powerflow community.yaml --resize
format: 1
name: A village feeder
description: >-
  A made-up feeder on a week of stand-in series. The sun is that of the German Weather Service's test reference year for
  Potsdam, and the loads are BDEW standard profiles, both from demandlib.
timezone: Europe/Berlin

series:
  homes: {file: stand-in.csv, column: homes, unit: kW}
  farm: {file: stand-in.csv, column: farm, unit: kW}
  sun: {file: stand-in.csv, column: sun}

supplies:
  grid:
    buy_price: {daily: {"00:00": 0.14, "06:00": 0.30, "17:00": 0.42, "22:00": 0.22}}
    sell_price: 0.07

# `network: {file: feeder.json}` would take the buses and lines from a network that pandapower saved.
network:
  buses: {station: {voltage_kv: 20}, busbar: {}, church: {}, school: {}, mill: {}, farm: {}}
  min_voltage: 0.95
  max_voltage: 1.05
  power_factor: 0.95
  transformers:
    main: {from: station, to: busbar, rating_kva: 160}
  lines:
    high street: {from: busbar, to: church, length: 250, resistance_ohm_per_km: 0.21, reactance_ohm_per_km: 0.08, max_current_a: 270}
    school lane: {from: church, to: school, length: 200, resistance_ohm_per_km: 0.64, reactance_ohm_per_km: 0.08, max_current_a: 140}
    mill road: {from: church, to: mill, length: 300, resistance_ohm_per_km: 0.32, reactance_ohm_per_km: 0.08, max_current_a: 215}
    farm track: {from: mill, to: farm, length: 250, resistance_ohm_per_km: 0.32, reactance_ohm_per_km: 0.08, max_current_a: 215}

members:
  old town:
    bus: church
    assets:
      homes: {type: demand, power: homes}
  school:
    bus: school
    assets:
      homes: {type: demand, power: {series: homes, scale: 0.5}}
      roof: {type: pv, size: 20, profile: sun}
  mill:
    bus: mill
    assets:
      homes: {type: demand, power: {series: homes, scale: 0.4}}
      van: {type: demand, annual_energy: 30 MWh, max_power: 22}
  farm:
    bus: farm
    assets:
      dairy: {type: demand, power: farm}
      barn: {type: pv, size: {max: 120, existing: 45}, profile: sun, capex: 900, lifetime: 25}
      battery: {type: battery, size: 100, power: 50}
