# A holiday island on a cable. What would it take to do without it? In this folder:
#   hubloop design community.yaml --out sizes
#   hubloop design community.yaml --compare
format: 1
name: An island like Borkum
description: >-
  The published costs, turbine and cable of Borkum (ISLANDER deliverable 1.3, 2022, annex A), on stand-in series. The
  weather is the German Weather Service's test reference year for Bremerhaven, and the loads are BDEW standard profiles,
  both from demandlib. The demand of 30 GWh a year, the land, the CO2 factor and the lifetimes other than PV's are assumed.
timezone: Europe/Berlin
step: 2h
location: {latitude: 53.59, longitude: 6.67}
weather: {ghi: ghi, dhi: dhi, temperature: temperature, wind_speed: wind_speed}

series:
  homes: {file: stand-in.csv, column: homes, unit: kW}
  visitors: {file: stand-in.csv, column: visitors, unit: kW}
  ghi: {file: stand-in.csv, column: ghi, unit: W/m²}
  dhi: {file: stand-in.csv, column: dhi, unit: W/m²}
  temperature: {file: stand-in.csv, column: temperature, unit: °C}
  wind_speed: {file: stand-in.csv, column: wind_speed, unit: m/s}

supplies:
  cable: {carrier: electricity, size: 10 MW, buy_price: 0.06, co2: 0.38}

design:
  demand_margin: 10 %
  spaces: {land: 90 ha}

members:
  town:
    assets:
      homes: {type: demand, power: homes}
      visitors: {type: demand, power: visitors}
      # Panels keep 80% of their power after 25 years, and count here at half that age.
      roofs: {type: pv, size: {max: 8 MW}, age: 12.5, degradation: 0.0089, unit_size: 0.25, capex: 403.8, variable_om: 0.07, lifetime: 25}
      home_batteries: {type: battery, size: {max: 16 MWh, tied_to: roofs, ratio: 2}, capex: 295.75, lifetime: 15}
  utility:
    assets:
      park:
        {type: pv, size: {max: 100 MW}, age: 12.5, degradation: 0.0089, unit_size: 0.25, space: land, area: 12, capex: 403.8, variable_om: 0.013, lifetime: 25}
      onshore:
        type: wind
        size: {max: 18 MW, multiple_of: 1.8 MW}
        hub_height: 50
        power_curve: &turbine [[5, 0], [18.91, 1], [34, 1]]
        losses: 0
        space: land
        area: 20
        capex: 1355
        variable_om: 0.01
        lifetime: 25
      offshore:
        {type: wind, site: offshore, size: {max: 72 MW, multiple_of: 1.8 MW}, power_curve: *turbine, losses: 0, capex: 1500, variable_om: 0.03, lifetime: 25}
      floating:
        {type: wind, site: floating, size: {max: 72 MW, multiple_of: 1.8 MW}, power_curve: *turbine, losses: 0, capex: 2400, variable_om: 0.04, lifetime: 25}
      battery: {type: battery, size: {max: 500 MWh, existing: 500}, capex: 295.75, lifetime: 15}
      electrolyser: {type: electrolyser, size: {max: 10 MW}, efficiency: 0.47, capex: 9039, lifetime: 20}
      tank: {type: storage, carrier: hydrogen, size: {max: 2 GWh}, capex: 52.7, lifetime: 25}     # 1,756 €/kg
      fuel_cell: {type: fuel_cell, size: {max: 10 MW}, efficiency: 0.65, capex: 12276, lifetime: 20}

variants:                            # each lists what it changes; null removes
  islanded:
    supplies: {cable: null}
  new cable:                         # if the island had none yet, would one pay?
    supplies: {cable: {size: {max: 10 MW}, capex_fixed: 1000000, lifetime: 40}}
