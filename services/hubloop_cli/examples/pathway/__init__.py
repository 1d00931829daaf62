"""A quarter on its way from gas to no CO2: ten packages over five periods."""
