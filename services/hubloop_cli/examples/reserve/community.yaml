# Energy and reserve, cleared together on a meshed 110 kV network. Try, in this folder:
#   hubloop dispatch community.yaml
#   hubloop dispatch community.yaml --variant congested
#   hubloop dispatch community.yaml --robust 4
format: 1
name: Thirteen buses
description: >-
  Units, stores, flexible loads, lines and reserve shares are the published tables of the joint energy and reserve
  study in Marko Mimica's doctoral thesis on smart islands. The profiles, the load at each bus and its interval are
  made-up stand-ins, so the results are not the study's. Its fourth flexible load is listed at a bus 20, which the
  network lacks, and sits here at bus 12. Ramps are read as per hour.
timezone: Europe/Zagreb
step: 15min

series:                      # as shares of the peak
  load: {start: 2026-05-13 00:00, step: 1h, values: [0.66, 0.62, 0.6, 0.59, 0.6, 0.63, 0.7, 0.79, 0.86, 0.9, 0.92, 0.93, 0.92, 0.9, 0.88, 0.87, 0.89, 0.93, 0.98, 1, 0.97, 0.9, 0.81, 0.72]}
  sun: {start: 2026-05-13 00:00, step: 1h, values: [0, 0, 0, 0, 0, 0.02, 0.1, 0.25, 0.43, 0.6, 0.72, 0.79, 0.8, 0.75, 0.65, 0.5, 0.32, 0.15, 0.04, 0, 0, 0, 0, 0]}
  wind: {start: 2026-05-13 00:00, step: 1h, values: [0.52, 0.48, 0.45, 0.41, 0.38, 0.36, 0.33, 0.29, 0.25, 0.22, 0.2, 0.21, 0.24, 0.28, 0.33, 0.37, 0.4, 0.38, 0.34, 0.31, 0.35, 0.42, 0.5, 0.55]}

supplies:                    # no electricity crosses the border, and each unit's `variable_om` includes its fuel
  fuel: {carrier: gas, buy_price: 0}

reserve:
  up: {load: 0.05, wind: 0.1, pv: 0.05}
  down: {load: 0.05, wind: 0.1, pv: 0.05}
  duration: 15min

network:
  voltage_kv: 110
  buses: [n1, n2, n3, n4, n5, n6, n7, n8, n9, n10, n11, n12, n13]
  lines:                     # the published reactances, per unit on 100 MVA, times 121 ohm
    n1-n2: {from: n1, to: n2, reactance_ohm: 0.7986, limit: 300000}
    n2-n3: {from: n2, to: n3, reactance_ohm: 1.63955, limit: 110000}
    n2-n4: {from: n2, to: n4, reactance_ohm: 4.09948, limit: 110000}
    n1-n4: {from: n1, to: n4, reactance_ohm: 4.09948, limit: 110000}
    n1-n5: {from: n1, to: n5, reactance_ohm: 10.2499, limit: 110000}
    n5-n6: {from: n5, to: n6, reactance_ohm: 16.4003, limit: 110000}
    n6-n7: {from: n6, to: n7, reactance_ohm: 28.7, limit: 110000}
    n1-n9: {from: n1, to: n9, reactance_ohm: 2.87012, limit: 110000}
    n8-n9: {from: n8, to: n9, reactance_ohm: 4.09948, limit: 110000}
    n9-n10: {from: n9, to: n10, reactance_ohm: 3.28031, limit: 110000}
    n10-n11: {from: n10, to: n11, reactance_ohm: 2.04974, limit: 110000}
    n11-n12: {from: n11, to: n12, reactance_ohm: 10.2499, limit: 110000}
    n12-n13: {from: n12, to: n13, reactance_ohm: 4.09948, limit: 110000}
    n10-n13: {from: n10, to: n13, reactance_ohm: 6.15043, limit: 110000}
    n7-n13: {from: n7, to: n13, reactance_ohm: 14.7003, limit: 80000}

# Every unit runs all day. The offers of reserve from units and stores rise with the load, to twice their base.
members:
  n1:
    bus: n1
    assets:
      load: {type: demand, power: {series: load, scale: 12000}, spread: 0.08, lost_load_price: 10}
      G1: {type: generator, size: 35000, efficiency: 1, variable_om: 0.065, min_load: 0.285714, ramp: 0.485714,
        initially_on: true, initial_duration: 0, min_up: 24h,
        reserve_price: {series: load, scale: 0.012, add: 0.012}, reserve_down_price: {series: load, scale: 0.008, add: 0.008}}
      W1: {type: wind, size: 12000, profile: wind, variable_om: 0.0068, curtailment_price: 0.045}
      ESS1: {type: battery, size: 8000, power: 4000, min_soc: 0.1, max_soc: 0.9, charge_efficiency: 0.98,
        discharge_efficiency: 0.97, reserve_price: {series: load, scale: 0.011, add: 0.011}}
  n2:
    bus: n2
    assets:
      load: {type: demand, power: {series: load, scale: 6000}, spread: 0.08, lost_load_price: 10}
      G6: {type: generator, size: 9000, efficiency: 1, variable_om: 0.055, min_load: 0.222222, ramp: 0.555556,
        initially_on: true, initial_duration: 0, min_up: 24h,
        reserve_price: {series: load, scale: 0.018, add: 0.018}, reserve_down_price: {series: load, scale: 0.011, add: 0.011}}
      S1: {type: pv, size: 4000, profile: sun, variable_om: 0.0053, curtailment_price: 0.045}
  n3:
    bus: n3
    assets:
      load: {type: demand, power: {series: load, scale: 8000}, spread: 0.08, lost_load_price: 10,
        shift: {share: 0.1}, reserve_price: 0.03, reserve_down_price: 0.055}
      G5: {type: generator, size: 10000, efficiency: 1, variable_om: 0.055, min_load: 0.2, ramp: 0.6,
        initially_on: true, initial_duration: 0, min_up: 24h,
        reserve_price: {series: load, scale: 0.017, add: 0.017}, reserve_down_price: {series: load, scale: 0.011, add: 0.011}}
      S2: {type: pv, size: 4000, profile: sun, variable_om: 0.0053, curtailment_price: 0.045}
  n4:
    bus: n4
    assets:
      load: {type: demand, power: {series: load, scale: 4000}, spread: 0.08, lost_load_price: 10}
  n5:
    bus: n5
    assets:
      load: {type: demand, power: {series: load, scale: 5000}, spread: 0.08, lost_load_price: 10}
      S3: {type: pv, size: 6000, profile: sun, variable_om: 0.0053, curtailment_price: 0.045}
  n6:
    bus: n6
    assets:
      load: {type: demand, power: {series: load, scale: 3000}, spread: 0.08, lost_load_price: 10}
      S4: {type: pv, size: 6000, profile: sun, variable_om: 0.0053, curtailment_price: 0.045}
  n7:
    bus: n7
    assets:
      load: {type: demand, power: {series: load, scale: 3000}, spread: 0.08, lost_load_price: 10}
      S5: {type: pv, size: 4000, profile: sun, variable_om: 0.0053, curtailment_price: 0.045}
  n8:
    bus: n8
    assets:
      load: {type: demand, power: {series: load, scale: 6000}, spread: 0.08, lost_load_price: 10}
      G2: {type: generator, size: 12000, efficiency: 1, variable_om: 0.049, min_load: 0.25, ramp: 0.583333,
        initially_on: true, initial_duration: 0, min_up: 24h,
        reserve_price: {series: load, scale: 0.016, add: 0.016}, reserve_down_price: {series: load, scale: 0.012, add: 0.012}}
      W2: {type: wind, size: 14000, profile: wind, variable_om: 0.0068, curtailment_price: 0.045}
  n9:
    bus: n9
    assets:
      load: {type: demand, power: {series: load, scale: 8000}, spread: 0.08, lost_load_price: 10,
        shift: {share: 0.12}, reserve_price: 0.03, reserve_down_price: 0.055}
      G3: {type: generator, size: 10000, efficiency: 1, variable_om: 0.051, min_load: 0.2, ramp: 0.6,
        initially_on: true, initial_duration: 0, min_up: 24h,
        reserve_price: {series: load, scale: 0.018, add: 0.018}, reserve_down_price: {series: load, scale: 0.014, add: 0.014}}
  n10:
    bus: n10
    assets:
      load: {type: demand, power: {series: load, scale: 7000}, spread: 0.08, lost_load_price: 10,
        shift: {share: 0.11}, reserve_price: 0.03, reserve_down_price: 0.055}
      S6: {type: pv, size: 5000, profile: sun, variable_om: 0.0053, curtailment_price: 0.045}
  n11:
    bus: n11
    assets:
      load: {type: demand, power: {series: load, scale: 3000}, spread: 0.08, lost_load_price: 10}
      S7: {type: pv, size: 3000, profile: sun, variable_om: 0.0053, curtailment_price: 0.045}
  n12:
    bus: n12
    assets:
      load: {type: demand, power: {series: load, scale: 5000}, spread: 0.08, lost_load_price: 10,
        shift: {share: 0.1}, reserve_price: 0.03, reserve_down_price: 0.055}
      G4: {type: generator, size: 6000, efficiency: 1, variable_om: 0.053, min_load: 0.333333, ramp: 0.5,
        initially_on: true, initial_duration: 0, min_up: 24h,
        reserve_price: {series: load, scale: 0.018, add: 0.018}, reserve_down_price: {series: load, scale: 0.014, add: 0.014}}
      ESS2: {type: battery, size: 8000, power: 4000, min_soc: 0.1, max_soc: 0.9, charge_efficiency: 0.98,
        discharge_efficiency: 0.97, reserve_price: {series: load, scale: 0.011, add: 0.011}}
  n13:
    bus: n13
    assets:
      load: {type: demand, power: {series: load, scale: 2000}, spread: 0.08, lost_load_price: 10}

variants:
  congested:                 # not published: the real limits never bind
    network: {lines: {n8-n9: {limit: 9000}, n1-n2: {limit: 4000}}}
