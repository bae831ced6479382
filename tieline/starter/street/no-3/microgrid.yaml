# yaml-language-server: $schema=../microgrid.schema.json
# Private to its owner. The figures are made up: put in your own, each with its unit.
format: 1
name: no-3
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

load: {unit: kW, values: [0.3, 0.3, 0.3, 0.8, 0.4, 0.4, 0.5, 0.4, 0.9, 1.5, 1.1, 0.5]}

vehicles:
  - name: car
    capacity: 60 kWh
    max_charge: 11 kW
    plugged_in: ["00:00", "07:00"]
    arrival_energy: 40 %
    departure_energy: 80 %
    unmet_cost: 0.6 EUR/kWh  # what charging elsewhere would cost
