# community.yaml
format: 1
name: My home
description: >-
  Stand-in data: the load is the BDEW household profile with seeded noise, and the weather is the German Weather
  Service's test reference year for Potsdam, both from demandlib. Prices and costs are made up.
timezone: Europe/Berlin
location: {latitude: 52.38, longitude: 13.07}
weather: {file: weather.csv}

series:
  meter: {file: meter.csv, gaps: interpolate}

supplies:
  grid: {carrier: electricity, buy_price: 0.34, sell_price: 0.06, co2: 0.38}    # EUR and kg, per kWh

members:
  house:
    assets:
      load: {type: demand, power: meter}
      roof: {type: pv, size: {max: 10}, tilt: 35, azimuth: 180, capex: 1300, lifetime: 25}     # kW peak
      battery: {type: battery, size: {max: 15}, c_rate: 0.5, capex: 400, lifetime: 15}         # kWh

variants:
  today: {members: {house: {assets: {roof: null, battery: null}}}}
  no battery: {members: {house: {assets: {battery: null}}}}
