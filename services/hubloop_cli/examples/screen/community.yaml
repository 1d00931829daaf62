# What could the island build, before anyone has a time series? In this folder:
#   hubloop screen community.yaml --out screened
#   hubloop screen community.yaml --samples 200 --pick wind,pv,biomass
#   hubloop design screened/community.yaml
format: 1
name: Krk
description: >-
  Krk's indicators as published with the Smart Islands method. The peaks and potentials were not published, and are
  worked back from the published sizes, so agreement with those is no independent check. Reproduced: the seven
  combinations of wind, PV and biomass, the choice of technologies but for pumped hydro and coolers, and the generation
  of five combinations (60.95 MW alone; 30.86 + 30.1; 57.28 + 3.67). Not reproduced: 57.29 MW of pumped hydro beside
  biomass; 55.88 MW of wind with 1.4 of PV; heat pumps of 48.96 MW beside biomass (here 48.01); 6.18 MW of coolers; the
  heat store of 13,673 MWh (here half); 4.55 MW of chargers (8.34); the demand response; and the sizes for water, waste
  and wastewater, whose amounts are assumed here.
timezone: Europe/Zagreb

screen:
  population: 19374
  needs:
    electricity: 139.19 GWh
    electricity_peak: 50.79 MW       # worked back
    heat: 136.73 GWh
    heat_peak: 55.35 MW              # worked back
    cooling: 12.871 GWh
    transport: 68.55 GWh
    water_m3: 2000000                # assumed, as the next two are
    waste_tonnes: 20000
    wastewater_m3: 1200000
  resources:
    wind_speed: 9.25
    irradiation_kwh_per_m2: 1429
    biomass_index: 192.21
    wind: {capacity_factor: 0.25, potential: 62.5 MW}      # worked back: the ratio to solar, and at least 60.95
    solar: {capacity_factor: 0.15, potential: 60.96 MW}
    biomass: {capacity_factor: 0.8, potential: 3.67 MW}    # worked back
  infrastructure:
    interconnection: 170 MW
    internet_mbit: 50                # assumed, as the next is
    mobile_coverage: 0.9
  water: {piped: 1}
  # Each of these takes the place of a default:
  # rules: {wind: wind_speed > 6 and load_factor > 0.2, solar_collectors: false}
  # capex: {pv: 750}
  # coefficients: {heat_store_share: 0.1}
