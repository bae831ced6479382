"""The Pyomo model of one microgrid, a file per kind of device."""
