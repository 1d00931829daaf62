format: 1
name: A farm on an island
description: Invented, with a section for each planning study.
timezone: UTC

series:
  sun: {start: 2026-06-01 00:00, step: 6h, values: [0, 0.6, 0.5, 0]}

supplies:
  grid: {buy_price: 0.3, sell_price: 0.05, co2: 0.4}

network:
  buses: {station: {voltage_kv: 20}, busbar: {}, farm: {}}
  transformers:
    main: {from: station, to: busbar, rating_kva: 160}
  lines:
    track: {from: busbar, to: farm, length: 0.2 km, resistance_ohm_per_km: 0.32, reactance_ohm_per_km: 0.08, max_current_a: 215}

members:
  farm:
    bus: farm
    assets:
      dairy: {type: demand, power: 10}
      barn: {type: pv, size: {max: 40, existing: 10}, profile: sun, capex: 900, lifetime: 25}
      battery: {type: battery, size: 20}

pathway:
  periods: [2026, 2031]
  end: 2036
  packages:
    more panels: {adds: {farm.barn: 10}}

risk:
  starts: [2026-06-01 06:00]
  duration: 2h
  lost_load_price: 3
  failures:
    cable: {parts: supplies.grid, rate: 0.3}

screen:
  population: 200
  needs: {electricity: 1 GWh, electricity_peak: 250}
  resources: {wind_speed: 8, irradiation_kwh_per_m2: 1400}

chargers:
  slow: {power: 7.4, capex: 500}
  fast: {power: 50, capex: 1500}
  tourists: {count: 50, charging: 0.05}
