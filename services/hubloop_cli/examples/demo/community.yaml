# Six members behind one grid connection. Try, in this folder:
#   hubloop check community.yaml
#   hubloop design community.yaml --typical-days 12 --out sizes
#   hubloop dispatch community.yaml --day 2025-03-19 --design sizes
#   hubloop simulate community.yaml --start 2025-03-19 --days 1 --design sizes
# Units are kW, kWh, kg CO2 and the currency. Shares run from 0 to 1.
format: 1
name: Mill Green
description: >-
  An invented community on stand-in data: no load or price here was measured. Sun, wind and temperature come from
  NREL's typical year (TMY3) for Greensboro, North Carolina, as pvlib ships it. Loads are BDEW standard profiles from
  demandlib, with seeded noise. Prices and costs are made up.
timezone: America/New_York
currency: USD
interest_rate: 0.05
step: 1h                     # of design and dispatch; the live loop runs every 15 minutes
location: {latitude: 36.1, longitude: -79.95}

series:
  spot: {file: stand-in.csv, column: spot, unit: USD/MWh}
  sun: {file: stand-in.csv, column: sun}       # kW per kW peak
  wind: {file: stand-in.csv, column: wind}
  cop: {file: stand-in.csv, column: cop}
  terrace_power: {file: stand-in.csv, column: terrace_power, unit: kW}
  terrace_heat: {file: stand-in.csv, column: terrace_heat, unit: kW}
  flats_power: {file: stand-in.csv, column: flats_power, unit: kW}
  flats_heat: {file: stand-in.csv, column: flats_heat, unit: kW}
  school_power: {file: stand-in.csv, column: school_power, unit: kW}
  school_heat: {file: stand-in.csv, column: school_heat, unit: kW}
  bakery_power: {file: stand-in.csv, column: bakery_power, unit: kW}
  bakery_heat: {file: stand-in.csv, column: bakery_heat, unit: kW}
  grocer_power: {file: stand-in.csv, column: grocer_power, unit: kW}
  farm_power: {file: stand-in.csv, column: farm_power, unit: kW}

supplies:
  grid:
    carrier: electricity
    buy_price: {series: spot, add: 0.11}       # the market's price, plus network charges and taxes
    sell_price: {series: spot, scale: 0.8}
    imbalance_price: 0.12                      # for each kWh away from the day-ahead bid
    co2: 0.35
    import_limit: 300
    export_limit: 200
  gas: {carrier: gas, buy_price: 0.09, co2: 0.2}

# `size: 60` exists already. `size: {max: 120}` is a candidate, which `hubloop design` sizes.
members:
  terrace:                   # twelve houses on one heat pump
    assets:
      power: {type: demand, power: terrace_power}
      heat: {type: demand, carrier: heat, power: terrace_heat}
      roof: {type: pv, size: 30, profile: sun}
      heat_pump: {type: heat_pump, size: 45, cop: cop}
      boiler: {type: boiler, size: 90, efficiency: 0.9}
      tank: {type: storage, carrier: heat, size: 120, power: 40, self_discharge: 0.004}
  flats:                     # on gas today
    assets:
      power: {type: demand, power: flats_power}
      heat: {type: demand, carrier: heat, power: flats_heat}
      boiler: {type: boiler, size: 180, efficiency: 0.9}
      roof: {type: pv, size: {max: 60}, profile: sun, capex: 1300, lifetime: 25, fixed_om: 15}
      heat_pump: {type: heat_pump, size: {max: 120}, cop: cop, capex: 750, lifetime: 18, fixed_om: 8}
      tank: {type: storage, carrier: heat, size: {max: 600}, c_rate: 0.4, self_discharge: 0.004, capex: 25, lifetime: 25}
  school:
    assets:
      power: {type: demand, power: school_power}
      heat: {type: demand, carrier: heat, power: school_heat}
      boiler: {type: boiler, size: 150, efficiency: 0.9}
      roof: {type: pv, size: {max: 150}, profile: sun, capex: 1150, lifetime: 25, fixed_om: 15}
      heat_pump: {type: heat_pump, size: {max: 80}, cop: cop, capex: 750, lifetime: 18, fixed_om: 8}
  bakery:
    assets:
      power: {type: demand, power: bakery_power}
      heat: {type: demand, carrier: heat, power: bakery_heat}
      boiler: {type: boiler, size: 50, efficiency: 0.88}
      battery: {type: battery, size: 60, power: 30, min_soc: 0.1, wear_cost: 0.005}
  grocer:
    assets:
      power: {type: demand, power: grocer_power}
      roof: {type: pv, size: {max: 100}, profile: sun, capex: 1450, lifetime: 25, fixed_om: 15}
      battery: {type: battery, size: {max: 600}, c_rate: 0.5, min_soc: 0.1, wear_cost: 0.005, capex: 330, lifetime: 15}
  farm:
    assets:
      power: {type: demand, power: farm_power}
      turbine: {type: wind, size: 30, profile: wind}
      barn_roof: {type: pv, size: 40, profile: sun}
      battery: {type: battery, size: 80, power: 40, min_soc: 0.1, wear_cost: 0.005}
