# A small island, with its cable and without. In this folder:
#   hubloop screen community.yaml
#   hubloop screen community.yaml --variant "no cable"
format: 1
name: Vis
description: >-
  Vis's indicators as published with the Smart Islands method. The load factor was not published, and is worked back
  from the 5.92 MW of PV, as the thermal load factor is from the 6.85 MW of heat pumps. Reproduced: the choice of
  technologies, those two sizes, 1.96 MW of chargers (here 1.95), and a battery only without the cable. Not reproduced:
  its 5.42 MWh, which do not follow from the published reserve factors (here 0.35 MWh); the demand response of 0.3 MW
  (0.49); and the sizes for water, waste and wastewater, whose amounts are assumed here.
timezone: Europe/Zagreb

screen:
  population: 3637
  needs:
    electricity: 16 GWh
    load_factor: 0.37                # worked back
    heat: 12 GWh
    cooling: 2.3 GWh
    transport: 19 GWh
    water_m3: 250000                 # assumed, as the next two are
    waste_tonnes: 2500
    wastewater_m3: 180000
  resources:
    irradiation_kwh_per_m2: 1555
  infrastructure:
    interconnection: 16 MW
    internet_mbit: 50                # assumed, as the next is
    mobile_coverage: 0.9

variants:
  no cable: {screen: {infrastructure: {interconnection: 0}}}
