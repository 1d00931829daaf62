format: 1
member: home
driver: modbus
poll: 2s
devices:
  inverter:
    address: 127.0.0.1:502
    word_order: little
    readings:
      electricity_kw: {input: 30, type: int32, scale: 0.001}
      battery/level_kwh: {holding: 40, scale: 0.01, missing: 0xFFFF}
      heater/on: {discrete: 2}
    setpoints:
      battery/electricity_kw: {holding: 10, type: int16, scale: -0.01, min: -5, max: 5, safe: 0}
      heater/heat_kw: {coil: 1, max: 3, pwm: 5min, safe: 0}
    heartbeat: {holding: 99}
