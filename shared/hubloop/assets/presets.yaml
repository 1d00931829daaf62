# The catalogue behind `preset: NAME`. Each entry's `basis` names the rows of its source, and any sum done on them.
# Costs are per unit of the asset's size. Plant that condenses its flue gas can have an efficiency above 1.
sources:
  technology-data: >-
    PyPSA technology-data, outputs/costs_2025.csv at commit 521f1a1: plant built in 2025, in euros of 2020,
    mostly from the Danish Energy Agency's technology catalogues. https://github.com/PyPSA/technology-data
  pypsa-eur: >-
    PyPSA-Eur, pull request 1791 (2025), on the standing losses of heat stores.
    https://github.com/PyPSA/pypsa-eur/pull/1791
  districtgenerator: >-
    RWTH Aachen's districtgenerator, central_device_data.json and heat_grid.json.
    https://github.com/RWTH-EBC/districtgenerator
  ginostra: >-
    The study of Ginostra in Energy Conversion and Management 245 (2021) 114564, tables 1, 2 and C3.
    It names no price year, so that of its publication stands in.

presets:
  pv_rooftop:
    description: PV on a house
    <<: &catalogue {sources: [technology-data], price_year: 2020, currency: EUR}
    basis: solar-rooftop residential
    fields: {type: pv, capex: 1041, fixed_om: 12.05, lifetime: 37.5}
  pv_commercial:
    description: PV on a large roof
    <<: *catalogue
    basis: solar-rooftop commercial
    fields: {type: pv, capex: 719, fixed_om: 9.75, lifetime: 37.5}
  pv_park:
    description: PV on the ground
    <<: *catalogue
    basis: solar-utility
    fields: {type: pv, capex: 473, fixed_om: 10.4, lifetime: 37.5}
  solar_thermal_rooftop:
    description: Flat-plate collectors on a roof
    <<: *catalogue
    basis: decentral solar thermal, 285.7 EUR/m² at 0.7 kW/m²
    fields: {type: solar_thermal, capex: 408, fixed_om: 5.31, lifetime: 20}
  solar_thermal_field:
    description: A field of collectors for a heat network
    <<: *catalogue
    basis: central solar thermal, 148.2 EUR/m² at 0.7 kW/m²
    fields: {type: solar_thermal, capex: 212, fixed_om: 2.96, lifetime: 20}
  wind_onshore:
    description: Large wind turbines on land
    <<: *catalogue
    basis: onwind
    fields: {type: wind, site: onshore, capex: 1140, fixed_om: 14.07, variable_om: 0.00151, lifetime: 28.5}
  wind_offshore:
    description: Wind turbines on the sea bed, without the cable to shore
    <<: *catalogue
    basis: offwind (1,769 EUR/kW) and offwind-ac-station (265 EUR/kW)
    fields: {type: wind, site: offshore, capex: 2034, fixed_om: 42, lifetime: 30}
  wind_floating:
    description: Floating wind turbines, without the cable to shore
    <<: *catalogue
    basis: offwind-float (2,350 EUR/kW) and offwind-float-station (416 EUR/kW)
    fields: {type: wind, site: floating, capex: 2766, fixed_om: 27.03, lifetime: 20}

  chp_engine:
    description: CHP by a gas engine
    <<: *catalogue
    sources: [technology-data, districtgenerator]
    basis: decentral CHP; efficiencies from districtgenerator's CHP
    fields: {type: chp, electric_efficiency: 0.4, heat_efficiency: 0.5, capex: 1482, fixed_om: 44.45, lifetime: 25}
  chp_turbine:
    description: CHP by a large gas turbine
    <<: *catalogue
    basis: central gas CHP; heat is electricity over c_b
    fields:
      {type: chp, electric_efficiency: 0.405, heat_efficiency: 0.413, capex: 608, fixed_om: 20.16, variable_om: 0.00455, lifetime: 25}
  chp_fuel_cell:
    description: CHP by a small fuel cell on natural gas
    <<: *catalogue
    basis: micro CHP, 9,224 EUR per kW of heat × 0.604 / 0.351
    fields: {type: chp, electric_efficiency: 0.351, heat_efficiency: 0.604, capex: 15873, fixed_om: 1020, lifetime: 20}
  chp_biogas:
    description: CHP by an engine on biogas
    <<: *catalogue
    sources: [technology-data, districtgenerator]
    basis: as chp_engine
    fields:
      {type: chp, fuel: biogas, electric_efficiency: 0.4, heat_efficiency: 0.5, capex: 1482, fixed_om: 44.45, lifetime: 25}
  chp_straw:
    description: CHP by a large straw-fired steam plant
    <<: *catalogue
    basis: biomass CHP
    fields:
      {type: chp, fuel: straw, electric_efficiency: 0.3, heat_efficiency: 0.709, capex: 3488, fixed_om: 125.4, variable_om: 0.00223, lifetime: 25}
  generator_diesel:
    description: Diesel engines
    <<: *catalogue
    basis: oil
    fields: {type: generator, fuel: diesel, efficiency: 0.35, capex: 363, fixed_om: 9.13, variable_om: 0.00635, lifetime: 25}
  generator_gas:
    description: A large gas turbine whose heat goes unused
    <<: *catalogue
    basis: central gas CHP, a simple cycle
    fields: {type: generator, efficiency: 0.405, capex: 608, fixed_om: 20.16, variable_om: 0.00455, lifetime: 25}

  boiler_gas:
    description: A gas boiler in a house
    <<: *catalogue
    basis: decentral gas boiler
    fields: {type: boiler, efficiency: 0.975, capex: 322, fixed_om: 21.34, lifetime: 20}
  boiler_gas_large:
    description: A gas boiler for a heat network
    <<: *catalogue
    basis: central gas boiler
    fields: {type: boiler, efficiency: 1.035, capex: 58.2, fixed_om: 2.04, variable_om: 0.00111, lifetime: 25}
  boiler_oil:
    description: An oil boiler in a house
    <<: *catalogue
    basis: decentral oil boiler
    fields: {type: boiler, fuel: oil, efficiency: 0.9, capex: 165, fixed_om: 3.3, lifetime: 20}
  boiler_pellet:
    description: A pellet boiler in a house
    <<: *catalogue
    basis: biomass boiler
    fields: {type: boiler, fuel: pellets, efficiency: 0.84, capex: 705, fixed_om: 52.39, lifetime: 20}
  boiler_straw:
    description: A straw boiler for a heat network
    <<: *catalogue
    basis: biomass HOP
    fields: {type: boiler, fuel: straw, efficiency: 1.032, capex: 904, fixed_om: 52.22, variable_om: 0.00259, lifetime: 25}
  boiler_electric:
    description: An electric boiler for a heat network
    <<: *catalogue
    basis: central resistive heater
    fields: {type: boiler, fuel: electricity, efficiency: 0.99, capex: 68.8, fixed_om: 1.11, variable_om: 0.00101, lifetime: 20}
  heat_pump_air:
    description: An air-to-water heat pump in a house
    <<: *catalogue
    basis: decentral air-sourced heat pump; the COP follows the weather
    fields: {type: heat_pump, serves: [heat], capex: 947, fixed_om: 28.21, lifetime: 18}
  heat_pump_reversible:
    description: An air-to-water heat pump that also cools
    <<: *catalogue
    basis: as heat_pump_air
    fields: {type: heat_pump, serves: [heat, cooling], capex: 947, fixed_om: 28.21, lifetime: 18}
  heat_pump_ground:
    description: A ground-source heat pump in a house
    <<: *catalogue
    basis: decentral ground-sourced heat pump, with its yearly mean COP
    fields: {type: heat_pump, cop: 3.85, capex: 1534, fixed_om: 28.21, lifetime: 20}
  heat_pump_large:
    description: An air-source heat pump for a heat network
    <<: *catalogue
    basis: central air-sourced heat pump; the COP follows the weather
    fields: {type: heat_pump, serves: [heat], capex: 1007, fixed_om: 2.12, variable_om: 0.00232, lifetime: 25}
  heat_pump_seawater:
    description: A seawater heat pump for a heat network
    <<: *catalogue
    basis: central water-sourced heat pump, with its yearly mean COP
    fields: {type: heat_pump, cop: 3.8, capex: 1058, fixed_om: 5.29, variable_om: 0.00179, lifetime: 40}
  absorption_chiller:
    description: A large single-effect absorption chiller
    <<: *catalogue
    basis: central ground-sourced heat pump, an absorption machine priced without its drive heat; its COP of 1.72 less 1
    fields: {type: absorption_chiller, cop: 0.72, capex: 567, fixed_om: 2.12, variable_om: 0.00118, lifetime: 25}

  electrolyser_alkaline:
    description: An alkaline electrolyser of some megawatts
    <<: *catalogue
    basis: electrolysis small
    fields: {type: electrolyser, efficiency: 0.587, capex: 1400, fixed_om: 56, lifetime: 25}
  electrolyser_pem:
    description: A PEM electrolyser of about 50 kW
    sources: [ginostra]
    price_year: 2021
    currency: EUR
    basis: the reference cost, 4% a year, and the efficiency at full load; without new stacks
    fields: {type: electrolyser, efficiency: 0.516, capex: 4600, fixed_om: 184, lifetime: 20}
  fuel_cell_pem:
    description: A PEM fuel cell on hydrogen, whose heat goes unused
    <<: *catalogue
    basis: fuel cell
    fields: {type: fuel_cell, efficiency: 0.5, capex: 1270, fixed_om: 63.49, lifetime: 10}
  fuel_cell_chp:
    description: CHP by a PEM fuel cell on hydrogen
    <<: *catalogue
    basis: central hydrogen CHP; heat is electricity over c_b
    fields: {type: fuel_cell, efficiency: 0.5, heat_efficiency: 0.4, capex: 1270, fixed_om: 63.49, lifetime: 10}

  battery_home:
    description: A lithium-ion battery of two hours in a house
    <<: *catalogue
    basis: home battery storage (280 EUR/kWh) and 0.5 kW of home battery inverter (321 EUR/kW), bought twice
    fields:
      {type: battery, c_rate: 0.5, charge_efficiency: 0.977, discharge_efficiency: 0.977, capex: 601, fixed_om: 0.4, lifetime: 20}
  battery_large:
    description: A lithium-ion battery of two hours in containers
    <<: *catalogue
    basis: battery storage (198 EUR/kWh) and 0.5 kW of battery inverter (228 EUR/kW), bought twice
    fields:
      {type: battery, c_rate: 0.5, charge_efficiency: 0.977, discharge_efficiency: 0.977, capex: 425, fixed_om: 0.29, lifetime: 20}
  heat_tank:
    description: A hot water tank in a building
    <<: *catalogue
    sources: [technology-data, pypsa-eur]
    basis: decentral water tank storage, which loses heat with a time constant of three days
    fields: {type: storage, carrier: heat, self_discharge: 0.0138, capex: 19.4, fixed_om: 0.194, lifetime: 20}
  heat_tank_large:
    description: A hot water tank for a heat network
    <<: *catalogue
    sources: [technology-data, pypsa-eur]
    basis: central water tank storage, which fills in 60 hours
    fields: {type: storage, carrier: heat, c_rate: 0.0166, self_discharge: 0.000077, capex: 3.14, fixed_om: 0.0091, lifetime: 40}
  heat_pit:
    description: A seasonal pit store
    <<: *catalogue
    sources: [technology-data, pypsa-eur]
    basis: central water pit storage, which fills in 150 hours
    fields: {type: storage, carrier: heat, c_rate: 0.00667, self_discharge: 0.000078, capex: 0.595, fixed_om: 0.00317, lifetime: 22.5}
  cold_tank:
    description: A chilled water tank in a building
    <<: *catalogue
    sources: [technology-data, districtgenerator]
    basis: heat_tank's cost per litre, over 6 K in place of 40 K; the spread and the loss from districtgenerator
    fields: {type: storage, carrier: cooling, self_discharge: 0.01, capex: 130, fixed_om: 1.3, lifetime: 20}
  hydrogen_tank:
    description: Steel tanks for hydrogen, without a compressor
    <<: *catalogue
    basis: hydrogen storage tank type 1
    fields: {type: storage, carrier: hydrogen, min_soc: 0.06, capex: 13.5, fixed_om: 0.27, lifetime: 20}
  high_temperature_heater:
    description: The electric heater of a high-temperature store
    <<: *catalogue
    basis: Sand-charger
    fields: {type: converter, input: electricity, outputs: {high_temperature_heat: 0.99}, capex: 148, fixed_om: 1.6, lifetime: 35}
  high_temperature_store:
    description: A store of hot sand
    <<: *catalogue
    basis: Sand-store, for which no standing loss is given
    fields: {type: storage, carrier: high_temperature_heat, capex: 7.36, fixed_om: 0.0243, lifetime: 35}
  high_temperature_turbine:
    description: The turbine of a high-temperature store
    <<: *catalogue
    basis: Sand-discharger
    fields: {type: generator, fuel: high_temperature_heat, efficiency: 0.53, capex: 594, fixed_om: 1.6, lifetime: 35}

  orc:
    description: An organic Rankine cycle on heat of about 150 °C
    <<: *catalogue
    basis: organic rankine cycle, 1,376 EUR per kW of electricity × 0.12
    fields: {type: converter, input: high_temperature_heat, outputs: {electricity: 0.12}, capex: 165, fixed_om: 3.3, lifetime: 30}
  biogas_plant:
    description: A digester, whose manure counts by the biogas that it yields
    <<: *catalogue
    basis: biogas
    fields: {type: converter, input: manure, outputs: {biogas: 1}, capex: 1098, fixed_om: 85.38, lifetime: 20}
  power_to_methanol:
    description: Power-to-liquid, by an electrolyser and a methanol synthesis, without the cost of the CO2
    <<: *catalogue
    basis: electrolysis small and methanolisation; a kWh of methanol takes 1.138 / 0.5874 + 0.271 = 2.208 kWh
    fields: {type: converter, input: electricity, outputs: {methanol: 0.453}, capex: 1573, fixed_om: 59.5, lifetime: 20}
  desalination:
    description: Reverse osmosis of seawater; water counts in m³, where other carriers count in kWh
    <<: *catalogue
    basis: seawater desalination, 39,057 EUR per m³/h at 3.035 kWh/m³
    fields: {type: converter, input: electricity, outputs: {water: 0.3295}, capex: 12870, fixed_om: 514.8, lifetime: 30}
  water_tank:
    description: A tank for fresh water, whose size counts in m³
    <<: *catalogue
    basis: clean water tank storage
    fields: {type: storage, carrier: water, capex: 69.1, fixed_om: 1.38, lifetime: 30}
