# An island that has wind, solar district heat and an electric ferry, and still burns oil. In this folder:
#   hubloop design community.yaml --out sizes
#   hubloop design community.yaml --compare
# `hubloop presets NAME` shows what a preset holds, and its source.
format: 1
name: An island like Ærø
description: >-
  The published plant of Ærø (Yang and others, on a fully renewable Danish island) and of Marstal's district heating
  (Sunstore 4), with the costs of the presets, on stand-in series. The weather is the German Weather Service's test
  reference year for Rostock, and the loads are BDEW standard profiles, both from demandlib. Prices, fuel budgets,
  transport, and the limits to what may be built are assumed.
timezone: Europe/Copenhagen
step: 2h
location: {latitude: 54.86, longitude: 10.4}
weather: {ghi: ghi, dhi: dhi, temperature: temperature, wind_speed: wind_speed}

series:
  power: {file: stand-in.csv, column: power, unit: kW}
  town_heat: {file: stand-in.csv, column: town_heat, unit: kW}
  rural_heat: {file: stand-in.csv, column: rural_heat, unit: kW}
  spot: {file: stand-in.csv, column: spot, unit: EUR/MWh}
  ghi: {file: stand-in.csv, column: ghi, unit: W/m²}
  dhi: {file: stand-in.csv, column: dhi, unit: W/m²}
  temperature: {file: stand-in.csv, column: temperature, unit: °C}
  wind_speed: {file: stand-in.csv, column: wind_speed, unit: m/s}

supplies:
  cable:
    {carrier: electricity, size: 100 MW, buy_price: {series: spot, scale: 0.5, add: 0.03}, sell_price: {series: spot, scale: 0.3}, co2: 0.15}
  oil: {carrier: oil, buy_price: 0.1, co2: 0.257}
  straw: {carrier: straw, buy_price: 0.022, annual_limit: 25 GWh, renewable_share: 1}
  wood: {carrier: wood, buy_price: 0.028, annual_limit: 13.9 GWh, renewable_share: 1}
  manure: {carrier: manure, buy_price: 0.02, annual_limit: 25 GWh, renewable_share: 1}    # by the biogas it yields

members:
  island:
    assets:
      power: {type: demand, power: power, shift: {share: 0.05}}
      ferry: {type: demand, power: {daily: {"00:00": 600, "06:00": 450}}}
      cars: {type: demand, power: {daily: {"07:00": 0, "17:00": 300}}}
      wind: {preset: wind_onshore, unit_size: 2 MW, size: {existing: 12 MW, max: 40 MW}}
      solar: {preset: pv_park, size: {existing: 1232, max: 40 MW}}
      battery: {preset: battery_large, size: {max: 100 MWh}}
      electrolyser: {preset: electrolyser_alkaline, size: {max: 10 MW}}
      hydrogen: {preset: hydrogen_tank, size: {max: 2 GWh}}
      fuel_cell: {preset: fuel_cell_pem, size: {max: 10 MW}}
      sand_heater: {preset: high_temperature_heater, size: {max: 30 MW}}
      sand: {preset: high_temperature_store, size: {max: 2 GWh}}
      sand_turbine: {preset: high_temperature_turbine, size: {max: 10 MW}}
  town:                              # two thirds of the homes are on district heat
    assets:
      heat: {type: demand, carrier: heat, power: town_heat}
      collectors: {preset: solar_thermal_field, size: 23 MW, tilt: 35}
      pit: {preset: heat_pit, size: 6638 MWh}
      orc: {type: converter, input: wood, outputs: {heat: 0.8125, electricity: 0.1875}, size: 4 MW}
      heat_pump: {preset: heat_pump_large, cop: 3.1, size: {existing: 1500, max: 10 MW}}
      straw_boiler: {preset: boiler_straw, size: 6 MW}
      digester: {preset: biogas_plant, size: {max: 15 MW}}
      gas_holder: {type: storage, carrier: biogas, size: {max: 2 GWh}, capex: 4, lifetime: 25}
      biogas_engine: {preset: chp_biogas, size: {max: 10 MW}}
  countryside:
    assets:
      heat: {type: demand, carrier: heat, power: rural_heat}
      oil_boilers: {preset: boiler_oil, size: 9 MW}
      heat_pumps: {preset: heat_pump_air, size: {max: 9 MW}}
      tanks: {preset: heat_tank, size: {max: 30 MWh}}

variants:                            # each lists what it changes; null removes
  today:
    members:
      island:
        assets:
          wind: {size: 12 MW}
          solar: {size: 1232}
          battery: null
          electrolyser: null
          hydrogen: null
          fuel_cell: null
          sand_heater: null
          sand: null
          sand_turbine: null
      town: {assets: {heat_pump: {size: 1500}, digester: null, gas_holder: null, biogas_engine: null}}
      countryside: {assets: {heat_pumps: null, tanks: null}}
    supplies: {manure: null}
  islanded:
    supplies: {cable: null, oil: null}
    members: &no_oil {countryside: {assets: {oil_boilers: null}}}
  islanded with export:
    supplies: {cable: {buy_price: null}, oil: null}
    members: *no_oil
  islanded with methanol:
    supplies: {cable: null, oil: null}
    members:
      <<: *no_oil
      island:
        assets:
          synthesis: {preset: power_to_methanol, size: {max: 30 MW}}
          ships: {type: demand, carrier: methanol, annual_energy: 15 GWh}
