# How many public charging points, once every vehicle on the island is electric? In this folder:
#   hubloop chargers community.yaml
#   hubloop chargers community.yaml --variant "no tourists"
format: 1
name: Charging on an island like Borkum
description: >-
  The points' powers and costs, those that exist and the population density are Borkum's (ISLANDER deliverable 1.3, 2022,
  annex A). Its vehicles and their habits were not published, so these are stand-ins, as are the space and the town's load.
timezone: Europe/Berlin

chargers:
  slow: {power: 7.4, capex: 500, existing: 2}
  fast: {power: 65, capex: 1500, existing: 1, area: 20}
  space: 1200
  population_density: 160            # below the limit of 350, so residents charge at home
  # `count` and `charging` may be numbers, patterns or series.
  residents:
    count: 2400
    charging: {daily: {"00:00": 0.03, "05:00": 0.01, "16:00": 0.04, "18:00": 0.07, "22:00": 0.05}}
  services:
    count: 120
    charging: {daily: {"00:00": 0.10, "06:00": 0.03, "12:00": 0.08, "14:00": 0.03, "18:00": 0.10}}
    fast_only_share: 0.2
  tourists:
    count:
      tariff:
        - {months: [jul-aug], value: 2000}
        - {months: [apr-oct], value: 1100}
        - {value: 300}
    charging: {daily: {"00:00": 0.02, "07:00": 0.015, "11:00": 0.03, "17:00": 0.05, "22:00": 0.03}}
    quick_share: 0.4

supplies:
  cable: {size: 10 MW, buy_price: 0.06}

members:
  town:
    assets:
      load: {type: demand, power: {daily: {"00:00": 2200, "07:00": 3700, "17:00": 4600, "22:00": 2900}}}

variants:
  no tourists: {chargers: {tourists: null}}
