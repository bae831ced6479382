# Derived from SimBench under ODbL 1.0: node LV5.201 Bus 38, with the profiles G1-C.
# Prices and limits are assumed.
format: 1
name: site08
value_of_lost_load: 5 EUR/kWh
grid:
  limit: 30 kW
  price:
    unit: EUR/kWh
    time_of_use:
      - {hours: ["00:00", "06:00"], value: 0.22}
      - {hours: ["17:00", "21:00"], value: 0.38}
    otherwise: 0.29
  export_price: 0.08 EUR/kWh
load:
  unit: kW
  values: [0.199, 0.19, 0.204, 0.218, 0.222, 0.406, 0.497, 2.756, 2.953, 3.729, 3.668, 3.674, 3.406, 3.578,
    3.285, 3.09, 0.555, 0.248, 0.234, 0.19, 0.183, 0.172, 0.195, 0.193]
storage:
  - name: battery
    capacity: 51.8 kWh
    max: 25.9 kW
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    initial_energy: 50 %
    final_energy: initial
