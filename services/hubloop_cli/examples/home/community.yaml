# One house. Point `power` at your own meter's export, then try, in this folder:
#   hubloop check community.yaml
#   hubloop design community.yaml --out sizes
#   hubloop dispatch community.yaml --day 2025-03-19 --design sizes
# Units are kW, kWh, kg CO2 and the currency. Shares run from 0 to 1.
format: 1
name: One home
description: >-
  An invented house on stand-in data. Sun and temperature come from NREL's typical year (TMY3) for Greensboro, North
  Carolina, as pvlib ships it. Loads are BDEW standard profiles from demandlib, with seeded noise. Prices and costs
  are made up.
timezone: America/New_York
currency: USD
location: {latitude: 36.1, longitude: -79.95}

series:                      # `hubloop series FILE` shows how a file is read
  power: {file: stand-in.csv, column: power, unit: kW}
  heat: {file: stand-in.csv, column: heat, unit: kW}
  sun: {file: stand-in.csv, column: sun}       # kW per kW peak
  cop: {file: stand-in.csv, column: cop}

supplies:
  grid:
    carrier: electricity
    buy_price: {daily: {"07:00": 0.24, "16:00": 0.38, "22:00": 0.16}}    # by local time of day
    sell_price: 0.05
    co2: 0.35
  gas: {carrier: gas, buy_price: 0.1, co2: 0.2}

# `size: 15` exists already. `size: {max: 10}` is a candidate, which `hubloop design` sizes.
members:
  house:
    assets:
      power: {type: demand, power: power}
      heat: {type: demand, carrier: heat, power: heat}
      boiler: {type: boiler, size: 15, efficiency: 0.9}
      roof: {type: pv, size: {max: 10}, profile: sun, capex: 1500, lifetime: 25}
      battery: {type: battery, size: {max: 20}, c_rate: 0.5, capex: 450, lifetime: 15}
      heat_pump: {type: heat_pump, size: {max: 12}, cop: cop, capex: 1000, lifetime: 18}
