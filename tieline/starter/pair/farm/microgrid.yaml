# yaml-language-server: $schema=../microgrid.schema.json
# Private to the farm. The figures are made up: put in your own, each with its unit.
format: 1
name: farm
value_of_lost_load: 5 USD/kWh  # what unserved load costs

grid:
  limit: 80 kW
  price: 0.18 USD/kWh
  export_price: 0.05 USD/kWh

# A series is a constant such as `20 kW`, a list spread evenly over the horizon,
# a time-of-use table or a file. The school's file shows the last two.
load:
  unit: kW
  values: [12, 12, 28, 30, 18, 16, 16, 18, 30, 26, 16, 12]

generators:
  - name: biogas
    min: 15 kW  # while it is on
    max: 70 kW
    cost: 0.16 USD/kWh
    start_up_cost: 3 USD
    min_up: 2 h

# Loads that need their energy at some time within a window.
adjustable_loads:
  - name: pump
    max: 10 kW
    energy: 30 kWh
    window: ["20:00", "06:00"]
    unmet_cost: 0.5 USD/kWh  # if an outage leaves it short
