"""A village feeder in a summer week, whose lines hold in the linear model and not in the AC flow."""
