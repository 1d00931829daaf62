"""Flats, offices and a pool that weigh CHP, heat pumps, cooling and a heat network, all from presets."""
