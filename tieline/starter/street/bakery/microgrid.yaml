# yaml-language-server: $schema=../microgrid.schema.json
# Private to its owner. The figures are made up: put in your own, each with its unit.
format: 1
name: bakery
value_of_lost_load: 10 EUR/kWh

grid:
  limit: 30 kW  # this site's own connection
  price:
    unit: EUR/kWh
    time_of_use:
      - {hours: ["00:00", "06:00"], value: 0.22}
      - {hours: ["17:00", "21:00"], value: 0.38}
    otherwise: 0.29
  export_price: 0.08 EUR/kWh

# Twelve values of two hours each. A meter's export works too: {file: meter.csv, column: Load, unit: kW}
load: {unit: kW, values: [1, 5, 6, 5, 3, 3, 2.5, 2.5, 2, 1, 1, 1]}
