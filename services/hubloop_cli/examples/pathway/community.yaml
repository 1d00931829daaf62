# A quarter that heats with gas must cut its CO2 step by step. What should it build, and when? In this folder:
#   hubloop pathway community.yaml
#   hubloop pathway community.yaml --best 10 --typical-days 24
format: 1
name: A quarter on its way
description: >-
  An invented quarter with assumed costs and trends, on stand-in series. The weather is the German Weather Service's test
  reference year for Potsdam, and the loads are BDEW standard profiles, both from demandlib.
timezone: Europe/Berlin
interest_rate: 4 %
step: 3h                                                 # --step 1h is finer, and slower
location: {latitude: 52.38, longitude: 13.06}
weather: {ghi: ghi, dhi: dhi, temperature: temperature, wind_speed: wind_speed}

series:
  power: {file: stand-in.csv, column: power, unit: kW}
  heat: {file: stand-in.csv, column: heat, unit: kW}
  cop: {file: stand-in.csv, column: cop}
  ghi: {file: stand-in.csv, column: ghi, unit: W/m²}
  dhi: {file: stand-in.csv, column: dhi, unit: W/m²}
  temperature: {file: stand-in.csv, column: temperature, unit: °C}
  wind_speed: {file: stand-in.csv, column: wind_speed, unit: m/s}

supplies:
  grid: {carrier: electricity, buy_price: 0.28, sell_price: 0.06, co2: 0.38, import_limit: 400}
  gas: {carrier: gas, buy_price: 0.07, co2: 0.2}
  wood: {carrier: biomass, buy_price: 0.085, co2: 0.03, annual_limit: 600 MWh}

members:
  quarter:
    assets:
      power: {type: demand, power: power}
      heat: {type: demand, carrier: heat, power: heat}
      boiler: {type: boiler, size: {max: 700, existing: 650}, efficiency: 0.9, capex: 150, lifetime: 20, fixed_om: 3}
      wood_boiler: {type: boiler, fuel: biomass, size: {max: 250}, efficiency: 0.85, capex: 700, lifetime: 20, fixed_om: 20}
      heat_pump: {type: heat_pump, size: {max: 450}, cop: cop, capex: 1100, capex_fixed: 30000, lifetime: 20, fixed_om: 15}
      chp: {type: chp, size: {max: 50}, electric_efficiency: 0.33, heat_efficiency: 0.55, capex: 2600, lifetime: 15, variable_om: 0.025}
      tank: {type: storage, carrier: heat, size: {max: 1500}, self_discharge: 0.002, capex: 25, lifetime: 25}
      roofs: {type: pv, size: {max: 400}, tilt: 30, azimuth: 180, capex: 1100, lifetime: 25, fixed_om: 15}
      battery: {type: battery, size: {max: 300}, c_rate: 0.5, capex: 500, lifetime: 15}

pathway:
  periods: [2026, 2031, 2036, 2041, 2046]
  end: 2051
  trends:                                                # factors on the values above
    quarter.power.power: {growth: 1.5 %}
    supplies.grid.co2: {factors: {2026: 1, 2045: 0.1}}
    supplies.grid.buy_price: {factors: {2026: 1, 2040: 0.85}}
    quarter.battery.capex: {factors: {2026: 1, 2040: 0.4}}
  co2_price: {2026: 0.055, 2045: 0.2}                    # per kg
  max_co2: {2031: 350 t, 2036: 220 t, 2041: 110 t, 2046: 45 t}
  retire: {quarter.boiler: 2036}
  packages:
    south roofs: {adds: {quarter.roofs: 200}}
    other roofs: {adds: {quarter.roofs: 200}, investment: 40000, requires: [south roofs]}
    battery: {adds: {quarter.battery: 300}, requires: [south roofs]}
    heat pump: {adds: {quarter.heat_pump: 200}}
    second heat pump: {adds: {quarter.heat_pump: 250}, requires: [heat pump], earliest: 2031}
    heat store: {adds: {quarter.tank: 1500}}
    chp: {adds: {quarter.chp: 50}, latest: 2031, renew: never}
    gas boiler: {adds: {quarter.boiler: 350}, earliest: 2036, excludes: [wood boiler]}
    wood boiler: {adds: {quarter.wood_boiler: 250}}
    insulation:                                          # a package may change anything, as a variant does
      changes: {members: {quarter: {assets: {heat: {power: {series: heat, scale: 0.7}}}}}}
      investment: 750000
      lifetime: 40
  must_build:
    - {one_of: [heat pump, wood boiler], by: 2035}
