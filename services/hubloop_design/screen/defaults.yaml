# The rules and coefficients follow the Smart Islands method, as docs/screen.md says. A rule can name an indicator, or an
# entry above it. Amounts per head are a year's, in MWh, m³ or tonnes. The investments, in EUR, are round assumptions.
options:
  district_heating: {sector: carriers, rule: heat_per_head > 7 and heating_degree_days > 1500}
  district_cooling: {sector: carriers, rule: cooling_per_head > 7 and cooling_degree_days > 1500}
  hydrogen: {sector: carriers, rule: transport_per_head > 10}
  natural_gas: {sector: carriers, rule: gas_pipeline and lng_terminal}
  biogas:
    sector: carriers
    rule: >-
      (biomass_index > 200 and biomass_share < 0.3 and biomass_used < 0.3)
      or (waste_per_head > 7 and waste_separated < 0.5)
      or (wastewater_per_head > 7 and wastewater_treated < 0.5 and oil_terminal)

  wind:
    {sector: electricity, unit: kW, capex: 1300, resource: wind, capacity_factor: 0.25,
     rule: electricity_per_head > 7 and load_factor > 0.2 and wind_speed > 7.5 and wind_share < 0.3 and wind_used < 0.5}
  pv:
    {sector: electricity, unit: kW, capex: 900, resource: solar, capacity_factor: 0.15,
     rule: electricity_per_head > 1 and load_factor > 0.1 and irradiation_kwh_per_m2 > 1000 and solar_share < 0.4 and solar_used < 0.7}
  concentrated_solar:
    {sector: electricity, unit: kW, capex: 4500, resource: solar, capacity_factor: 0.25,
     rule: electricity_per_head > 9 and load_factor > 0.1 and irradiation_kwh_per_m2 > 1300 and solar_share < 0.4 and solar_used < 0.7}
  hydro:
    {sector: electricity, unit: kW, capex: 2500, resource: hydro, capacity_factor: 0.4,
     rule: electricity_per_head > 6 and load_factor < 0.5 and variability < 0.4 and elevation > 500 and hydro_share == 0 and hydro_used == 0}
  biomass:
    {sector: electricity, unit: kW, capex: 3000, resource: biomass, capacity_factor: 0.8,
     rule: electricity_per_head > 4 and biomass_index > 150 and biomass_share < 0.5 and biomass_used < 0.5}
  geothermal:
    {sector: electricity, unit: kW, capex: 4500, resource: geothermal, capacity_factor: 0.85,
     rule: electricity_per_head > 5 and geothermal_gradient > 10 and geothermal_share < 0.5 and geothermal_used < 0.5}

  solar_collectors:
    {sector: heat, unit: kW, capex: 900,
     rule: heat_per_head > 1 and irradiation_kwh_per_m2 > 1100 and solar_share < 0.5 and solar_used < 0.5}
  heat_pumps: {sector: heat, unit: kW, capex: 700, rule: heat_per_head > 2}
  geothermal_heat: {sector: heat, unit: kW, capex: 400, rule: geothermal}
  biomass_heat: {sector: heat, unit: kW, capex: 300, rule: biomass}

  solar_absorbers:
    {sector: cooling, unit: kW, capex: 1500,
     rule: cooling_per_head > 2 and cooling_degree_days > 200 and irradiation_kwh_per_m2 > 1300 and solar_share < 0.5 and solar_used < 0.5}
  electric_coolers: {sector: cooling, unit: kW, capex: 400, rule: cooling_per_head > 1 and cooling_degree_days > 200}

  hydrogen_transport: {sector: transport, unit: kW, capex: 2000, rule: transport_per_head > 6 and hydrogen}
  electric_transport: {sector: transport, unit: kW, capex: 300, rule: transport_per_head > 0.5}
  biogas_transport: {sector: transport, unit: kW, capex: 1500, rule: transport_per_head > 6 and biogas}

  rain_collection: {sector: water, unit: m³, capex: 100, rule: water_per_head < 30 and precipitation_mm > 3000 and piped == 0}
  wells: {sector: water, unit: kW, capex: 3000, rule: water_per_head < 50 and groundwater}
  desalination:
    {sector: water, unit: kW, capex: 4000,
     rule: water_per_head > 0 and not groundwater and desalination_m3_per_h == 0 and not rain_collection and not wells}

  waste_to_energy: {sector: waste, unit: kW, capex: 8000, rule: waste_per_head > 1.5 and waste_separated < 0.4}
  waste_fill: {sector: waste, unit: t, capex: 30, rule: waste_per_head > 0 and not waste_to_energy}
  gasification: {sector: wastewater, unit: kW, capex: 6000, rule: wastewater_per_head > 90 and wastewater_treated < 0.4}
  wastewater_tanks: {sector: wastewater, unit: m³, capex: 20, rule: wastewater_per_head > 0 and not gasification}

  pumped_hydro: {sector: storage, unit: kWh, capex: 250, rule: hydro}
  electrolyser_store: {sector: storage, unit: kWh, capex: 900, rule: hydrogen and not hydro and (pv or concentrated_solar or wind)}
  reformer_store: {sector: storage, unit: kWh, capex: 1000, rule: hydrogen and not hydro and (natural_gas or biogas)}
  battery: {sector: storage, unit: kWh, capex: 400, rule: not hydrogen and not hydro}
  heat_store: {sector: storage, unit: kWh, capex: 3, rule: heat_per_head > 5}
  cold_store: {sector: storage, unit: kWh, capex: 10, rule: cooling_per_head > 7}
  hydrogen_tank: {sector: storage, unit: kWh, capex: 15, rule: hydrogen_transport}
  biogas_tank: {sector: storage, unit: kWh, capex: 5, rule: biogas_transport}

  cogeneration:
    {sector: coupling, rule: (electricity_per_head > 2 and heat_per_head > 2) or biomass or concentrated_solar or geothermal}
  trigeneration:
    {sector: coupling,
     rule: (electricity_per_head > 2 and heat_per_head > 2 and cooling_per_head > 2) or biomass or concentrated_solar or geothermal}
  power_and_water: {sector: coupling, rule: internet_mbit > 40 and desalination}
  power_and_transport: {sector: coupling, rule: internet_mbit > 40 and mobile_coverage > 0.5 and electric_transport}
  power_and_heat: {sector: coupling, rule: internet_mbit > 40 and heat_pumps and heat_store}
  power_and_hydrogen: {sector: coupling, rule: hydrogen and (wind or pv or concentrated_solar)}
  heat_and_waste: {sector: coupling, rule: electricity_per_head < 4 and waste_to_energy}
  power_and_waste: {sector: coupling, rule: electricity_per_head >= 4 and waste_to_energy}
  cold_and_waste: {sector: coupling, rule: power_and_waste and cooling_per_head > 5}
  biogas_and_waste: {sector: coupling, rule: gasification}

coefficients:
  peak_margin: 1.2
  thermal_load_factor: 0.2
  plant_heat_per_kw: 2
  waste_heat_per_kw: 1.6
  wastewater_heat_per_kw: 5.68
  heat_store_share: 0.05
  cold_store_share: 0.1
  fuel_store_share: 0.1
  tank_share: 0.25
  electric_transport_gain: 3
  hydrogen_transport_gain: 2
  biogas_transport_gain: 1
  desalination_kwh_per_m3: 6.75
  wells_kwh_per_m3: 0.5
  waste_kw_per_tonne: 0.063
  wastewater_kwh_per_m3: 0.05
  reserve_of_peak: 0.05
  reserve_of_wind: 0.3
  reserve_of_solar: 0.1
  flexible_desalination: 0.2
  flexible_waste: 0.2
  flexible_transport: 0.2
  flexible_heat_store: 0.0001
