format: 1
name: Zwei Häuser
description: Invented members on made-up series.
timezone: Europe/Berlin
interest_rate: 4 %

series:
  load: {file: meter.csv, column: load, unit: kWh, stamps: end}
  sun: {file: meter.csv, column: sun, stamps: end}

templates:
  household:
    assets:
      load: {type: demand, power: load}

supplies:
  grid:
    buy_price:
      tariff:
        - {days: [mon-fri], daily: {"00:00": 200 EUR/MWh, "07:00": 0.35}}
        - {value: 0.25}
    sell_price: 0.08
    co2: {daily: {"00:00": 0.5, "10:00": 0.2, "17:00": 0.4}}
    imbalance_price: 0.1
    peak_price: 2
    import_limit: 0.03 MW
  gas: {carrier: gas, buy_price: 0.11, co2: 0.2}

members:
  home:
    like: household
    assets:
      roof: {type: pv, size: {max: 12, existing: 5}, profile: sun, capex: 1100, lifetime: 25}
      battery: {type: battery, size: 8, power: 4}
  sim-racing club:
    assets:
      load: {type: demand, power: {series: load, scale: 2, add: 0.5}, shift: {share: 20 %, window: 6h}}
      warmth: {type: demand, carrier: heat, power: 2}
      boiler: {type: boiler, size: 5, efficiency: 0.9}

variants:
  no battery: {members: {home: {assets: {battery: null}}}}
