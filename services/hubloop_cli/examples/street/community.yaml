# Four all-electric homes that share a connection which cannot carry all their devices at once. In this folder:
#   hubloop dispatch community.yaml --day 2025-01-15
#   hubloop simulate community.yaml --start 2025-01-03 --days 7 --model-error 0.2
format: 1
name: All-electric street
description: >-
  An invented street on stand-in data. The weather is the German Weather Service's test reference year for Potsdam,
  and the household loads are the BDEW standard profile with seeded noise, both from demandlib. Prices, buildings,
  devices and habits are made up.
timezone: Europe/Berlin
step: 15min
location: {latitude: 52.38, longitude: 13.07}
weather: {ghi: ghi, dhi: dhi, temperature: temperature}

series:
  ghi: {file: stand-in.csv, column: ghi, unit: W/m²}
  dhi: {file: stand-in.csv, column: dhi, unit: W/m²}
  temperature: {file: stand-in.csv, column: temperature, unit: °C}
  spot: {file: stand-in.csv, column: spot, unit: EUR/MWh}
  villa: {file: stand-in.csv, column: villa, unit: kW}
  terrace: {file: stand-in.csv, column: terrace, unit: kW}
  bungalow: {file: stand-in.csv, column: bungalow, unit: kW}
  annex: {file: stand-in.csv, column: annex, unit: kW}

supplies:
  grid:
    buy_price: {series: spot, add: 0.17}
    sell_price: 0.07
    imbalance_price: 0.05
    import_limit: 25                 # the three chargers alone could take 29 kW
    co2: {daily: {"00:00": 0.38, "06:00": 0.45, "10:00": 0.3, "16:00": 0.5, "21:00": 0.42}}

members:
  villa:
    weights: {cost: 0.3, comfort: 0.7}
    assets:
      load: {type: demand, power: villa}
      roof: {type: pv, size: 9, tilt: 35, azimuth: 180}
      battery: {type: battery, size: 10, power: 5, min_soc: 0.1, wear_cost: 0.01, may_export: false}
      heat_pump: {type: heat_pump, size: 16, flow_temperature: 45}
      house:
        type: building
        resistance: 4.5              # K/kW
        capacity: 14                 # kWh/K
        min_temperature: 19
        max_temperature: 23
        setpoint: 21
        gains: 0.4
        solar_aperture: 3
      water:
        type: hot_water_tank
        volume: 300
        demand: {daily: {"00:00": 0, "06:30": 2.5, "07:30": 0.1, "19:00": 1.2, "22:00": 0}}
      car:
        type: ev
        size: 60
        power: 11
        stays: [{arrive: "18:00", depart: "07:30", arrival_soc: 0.45, departure_soc: 0.8}]
      dishwasher:
        type: appliance
        phases: [{power: 2, duration: 20min}, {power: 0.15, duration: 70min}, {power: 1.5, duration: 15min}]
        earliest: "20:00"
        latest: "06:30"
  terrace:
    import_limit: 12
    weights: {cost: 0.45, comfort: 0.55}
    assets:
      load: {type: demand, power: terrace}
      heat_pump: {type: heat_pump, size: 8, flow_temperature: 45}
      house:
        type: building
        resistance: 7
        capacity: 9
        min_temperature: {daily: {"06:30": 19.5, "22:30": 18}}
        max_temperature: 23
        setpoint: {daily: {"06:30": 21, "22:30": 20}}
        gains: 0.3
      fridge: {type: refrigerator}
      car:
        type: ev
        size: 50
        power: 11
        stays:
          - {arrive: "17:30", depart: "07:00", arrival_soc: 0.4, departure_soc: 0.8, days: [sun-thu]}
          - {arrive: "21:00", depart: "10:00", arrival_soc: 0.3, departure_soc: 0.9, days: [fri, sat]}
      washer:
        type: appliance
        phases: [{power: 2.1, duration: 25min}, {power: 0.25, duration: 80min}, {power: 0.6, duration: 15min}]
        earliest: "08:00"
        latest: "18:00"
        days: [mon, wed, sat]
  bungalow:
    assets:
      load: {type: demand, power: bungalow}
      roof: {type: pv, size: 5, tilt: 25, azimuth: 200}
      heat_pump: {type: heat_pump, size: 8, flow_temperature: 40}
      house: {type: building, resistance: 6.5, capacity: 8, min_temperature: 20, max_temperature: 24, setpoint: 22, gains: 0.25}
      freezer: {type: refrigerator, min_temperature: -24, max_temperature: -18, resistance: 900, capacity: 0.06}
      car:
        type: ev
        size: 40
        power: 7.4
        stays: [{arrive: "15:00", depart: "09:00", arrival_soc: 0.5, departure_soc: 0.8}]
  annex:                             # it has no heater of its own, and buys the villa's heat
    assets:
      load: {type: demand, power: annex}
      flat: {type: building, resistance: 14, capacity: 4, min_temperature: 19.5, max_temperature: 23, gains: 0.15}

links:
  pipe: {carrier: heat, from: villa, to: annex, size: 4, length: 20, loss_per_km: 0.5, price: 0.11}
