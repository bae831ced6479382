# yaml-language-server: $schema=../microgrid.schema.json
# Private to the school. The figures are made up: put in your own, each with its unit.
format: 1
name: school
value_of_lost_load: 8 USD/kWh

grid:
  limit: 100 kW
  price:
    unit: USD/kWh
    time_of_use:
      - {hours: ["16:00", "21:00"], weekdays: [Mon-Fri], value: 0.32}
    otherwise: 0.15
  export_price: 0.05 USD/kWh

# Put your meter's export (CSV, TSV or xlsx) beside this file, as it is, and name its column.
# `tieline check` shows what was read, or which key to add.
load:
  file: meter.csv
  column: Load (kW)
  unit: kW  # or kWh, if each row holds the energy of its interval

renewables:
  - name: roof
    power: {file: meter.csv, column: Solar (kW), unit: kW}

generators:
  - name: standby
    min: 3 kW
    max: 15 kW
    cost: 0.45 USD/kWh
    start_time: 30 s  # it starts by itself in an outage; without this it would have to idle
    fuel_limit: 100 kWh  # in one outage

storage:
  - name: battery
    capacity: 40 kWh
    max: 20 kW
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    initial_energy: 50 %  # or 20 kWh
    final_energy: initial  # end the day no emptier than it began
    reserve: 8 kWh  # only an outage may use this
