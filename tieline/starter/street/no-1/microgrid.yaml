# yaml-language-server: $schema=../microgrid.schema.json
# Private to its owner. The figures are made up: put in your own, each with its unit.
format: 1
name: no-1
value_of_lost_load: 5 EUR/kWh

grid:
  limit: 17 kW  # this site's own connection
  price:
    unit: EUR/kWh
    time_of_use:
      - {hours: ["00:00", "06:00"], value: 0.22}
      - {hours: ["17:00", "21:00"], value: 0.38}
    otherwise: 0.29
  export_price: 0.08 EUR/kWh

load: {unit: kW, values: [0.3, 0.3, 0.3, 0.9, 0.5, 0.4, 0.6, 0.5, 1.0, 1.6, 1.2, 0.5]}

renewables:
  - name: roof
    power: {unit: kW, values: [0, 0, 0.2, 1.8, 5, 7.5, 8, 6.5, 3.5, 0.8, 0, 0]}

storage:
  - name: battery
    capacity: 10 kWh
    max: 5 kW
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    initial_energy: 50 %  # or 5 kWh
    final_energy: initial  # end the day no emptier than it began
