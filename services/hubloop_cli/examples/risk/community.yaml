# An island hangs on one sea cable. Which of four plans loses least when something fails? In this folder:
#   hubloop risk community.yaml
format: 1
name: An island like Unije
description: >-
  The published network, failure rates, variants and prices of lost load and curtailment of Unije, Croatia, on stand-in
  series. The load is a BDEW standard profile from demandlib with a summer peak, the sun is NREL's typical year for
  Greensboro from pvlib, and the prices are invented. The spread, and the costs of PV and battery, are assumed.
timezone: Europe/Zagreb

series:
  village: {file: stand-in.csv, column: village, unit: kW}
  sun: {file: stand-in.csv, column: sun}

supplies:
  cable:
    # A battery fills at night, and waits for the evening. So it is still full when the outage starts.
    buy_price: {daily: {"00:00": 0.041, "07:00": 0.059, "18:00": 0.076, "22:00": 0.051}}
    sell_price: {daily: {"00:00": 0.040, "07:00": 0.058, "18:00": 0.075, "22:00": 0.050}}
    import_limit: 2 MW
    export_limit: 2 MW

network:
  voltage_kv: 10
  buses: {landing: null, village: {voltage_kv: 0.4}, field: null}
  transformers:
    substation: {from: landing, to: village, rating_kva: 400}
  lines:
    pv_line: {from: landing, to: field}

members:
  village:
    bus: village
    assets:
      homes: {type: demand, power: village, spread: 20 %}
      desalination: {type: demand, power: 25}
      battery: {type: battery, size: {max: 10 MWh}, c_rate: 1, charge_efficiency: 0.95, discharge_efficiency: 0.9, capex: 400, lifetime: 15}
  field:
    bus: field
    assets:
      pv: {type: pv, size: {max: 3 MW}, profile: sun, curtailment_price: 105.58 EUR/MWh, capex: 900, lifetime: 25}

risk:
  window: 62d                          # July and August
  starts: [2025-08-09 10:00]
  duration: 38h                        # to the end of the next day
  lost_load_price: 2840 EUR/MWh
  budgets: [0.5, 1]
  failures:                            # rates are per year
    cable: {parts: supplies.cable, rate: 0.286}
    transformer: {parts: transformers.substation, rate: 0.02}
    pv line: {parts: lines.pv_line, rate: 0.041}

variants:                              # as written, the island has neither PV nor a battery
  pv:
    members:
      field: &pv {assets: {pv: {size: 1 MW}}}
      village: {assets: {desalination: &flexible {shift: {share: 0.7}}}}
  battery:
    members:
      village: {assets: {battery: {size: 1 MWh}, desalination: *flexible}}
  pv and battery:
    members:
      field: *pv
      village: {assets: {battery: {size: 0.5 MWh}, desalination: *flexible}}
