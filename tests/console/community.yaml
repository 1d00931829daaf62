format: 1
name: Test <i>lane</i>
timezone: UTC
supplies:
  grid:
    carrier: electricity
    buy_price: {daily: {"00:00": 0.32, "14:00": 0.20, "17:00": 0.38}}
    sell_price: 0.05
    co2: {daily: {"00:00": 0.15, "14:00": 0.6, "17:00": 0.4}}
    import_limit: 25
    export_limit: 15
    imbalance_price: 0.05
series:
  load: {start: 2025-01-06 00:00, step: 6h, values: [0.4, 0.9, 0.7, 1.4, 0.5, 1.0, 0.6, 1.5, 0.3, 0.8, 0.8, 1.3, 0.4, 1.1, 0.7, 1.6, 0.5, 0.9, 0.6, 1.2, 0.4, 0.7, 0.9, 1.5, 0.3, 0.8, 0.8, 1.4]}
weather: {temperature: 5}
members:
  anna:
    assets:
      load: {type: demand, power: load}
      battery: {type: battery, size: 10, power: 3}
      car: {type: ev, size: 50, power: 7, stays: [{arrive: "00:00", depart: "23:00", arrival_soc: 0.3, departure_soc: 0.5}]}
      pump: {type: heat_pump, size: 8, cop: 3}
      house: {type: building, resistance: 8, capacity: 6, min_temperature: 19, max_temperature: 23, initial_temperature: 20}
      washer: {type: appliance, phases: [{power: 1, duration: 1h}], earliest: "12:00", latest: "23:00"}
  "<b>Ben</b> & <img src=x onerror=alert(1)>":
    assets:
      load: {type: demand, power: 0.8}
      "<u>roof</u>": {type: pv, size: 6, profile: {daily: {"00:00": 0, "08:00": 0.3, "11:00": 0.7, "15:00": 0.2, "18:00": 0}}}
      secret_sauna: {type: demand, power: 0.3}
