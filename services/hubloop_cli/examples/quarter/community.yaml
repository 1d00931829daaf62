# A quarter that burns gas today. What should it build, and is a heat network worth its pipes? In this folder:
#   hubloop design community.yaml --out sizes
#   hubloop design community.yaml --compare
#   hubloop design community.yaml --typical-days 12 --pareto 5
#   hubloop dispatch community.yaml --day 2025-01-15 --design sizes
# `hubloop presets NAME` shows what a preset holds, and its source. A field beside `preset` wins.
format: 1
name: Multi-carrier quarter
description: >-
  An invented quarter on stand-in data. The weather is the German Weather Service's test reference year for Potsdam,
  and the loads are BDEW standard profiles with seeded noise, both from demandlib. Technologies have the published
  costs of their presets. Prices, areas, pipes and the cooling load are made up.
timezone: Europe/Berlin
location: {latitude: 52.38, longitude: 13.07}
weather: {ghi: ghi, dhi: dhi, temperature: temperature}

series:
  ghi: {file: stand-in.csv, column: ghi, unit: W/m²}
  dhi: {file: stand-in.csv, column: dhi, unit: W/m²}
  temperature: {file: stand-in.csv, column: temperature, unit: °C}
  spot: {file: stand-in.csv, column: spot, unit: EUR/MWh}
  flats_power: {file: stand-in.csv, column: flats_power, unit: kW}
  flats_heat: {file: stand-in.csv, column: flats_heat, unit: kW}
  offices_power: {file: stand-in.csv, column: offices_power, unit: kW}
  offices_heat: {file: stand-in.csv, column: offices_heat, unit: kW}
  offices_cooling: {file: stand-in.csv, column: offices_cooling, unit: kW}
  pool_power: {file: stand-in.csv, column: pool_power, unit: kW}
  pool_heat: {file: stand-in.csv, column: pool_heat, unit: kW}

supplies:
  grid: {carrier: electricity, buy_price: {series: spot, add: 0.14}, sell_price: {series: spot, scale: 0.6}, co2: 0.35}
  gas: {carrier: gas, buy_price: 0.11, co2: 0.2}

design:
  spaces: {pool_roof: 1500}          # m², which panels and collectors compete for

members:
  flats:
    assets:
      power: {type: demand, power: flats_power}
      heat: {type: demand, carrier: heat, power: flats_heat}
      boiler: {type: boiler, size: 700, efficiency: 0.9}
      roof: {preset: pv_rooftop, size: {max: 300}, tilt: 35, azimuth: 200}
      heat_pump: {preset: heat_pump_air, size: {max: 500}, flow_temperature: [[-10, 60], [15, 45]]}
      tank: {preset: heat_tank, size: {max: 3000}}
  offices:
    assets:
      power: {type: demand, power: offices_power}
      heat: {type: demand, carrier: heat, power: offices_heat}
      cooling: {type: demand, carrier: cooling, power: offices_cooling}
      boiler: {type: boiler, size: 350, efficiency: 0.9}
      roof: {preset: pv_commercial, size: {max: 250}, tilt: 15}
      chiller: {preset: heat_pump_air, serves: [cooling], size: {max: 400}}
      absorber: {preset: absorption_chiller, size: {max: 400}}
      cold_tank: {preset: cold_tank, size: {max: 1500}}
      battery: {preset: battery_large, size: {max: 1000}}
  pool:
    assets:
      power: {type: demand, power: pool_power}
      heat: {type: demand, carrier: heat, power: pool_heat}
      boiler: {type: boiler, size: 350, efficiency: 0.9}
      engine: {preset: chp_engine, size: {max: 400}}
      heat_pump: {preset: heat_pump_large, size: {max: 800}, flow_temperature: 55}
      panels: {preset: pv_commercial, size: {max: 300}, space: pool_roof, area: 7}
      collectors: {preset: solar_thermal_rooftop, size: {max: 600}, tilt: 45, space: pool_roof, area: 3}
      tank: {preset: heat_tank, size: {max: 6000}}

links:                               # a trench is paid in full or not at all
  to_flats:
    {carrier: heat, from: pool, to: flats, size: {max: 600}, length: 200, loss_per_km: 0.15, capex: 60, capex_per_m: 400, lifetime: 40}
  to_offices:
    {carrier: heat, from: pool, to: offices, size: {max: 400}, length: 250, loss_per_km: 0.15, capex: 60, capex_per_m: 400, lifetime: 40}

variants:                            # each lists what it changes; null removes
  no heat network:
    links: null
