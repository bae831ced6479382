# yaml-language-server: $schema=../microgrid.schema.json
# Private to its owner. The figures are made up: put in your own, each with its unit.
format: 1
name: no-2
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

load: {unit: kW, values: [0.2, 0.2, 0.3, 0.7, 0.3, 0.3, 0.4, 0.3, 0.8, 1.4, 1.0, 0.4]}

renewables:
  - name: roof
    power: {unit: kW, values: [0, 0, 0.1, 1.2, 3.8, 5.6, 6, 4.9, 2.6, 0.6, 0, 0]}
