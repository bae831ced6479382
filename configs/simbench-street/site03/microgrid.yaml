# Derived from SimBench under ODbL 1.0: node LV2.101 Bus 46, with the profiles H0-A, H0-B, HLS_C_3.7.
# Prices and limits are assumed.
format: 1
name: site03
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
  values: [0.367, 0.232, 0.145, 0.116, 0.121, 0.096, 0.106, 0.585, 0.465, 0.269, 0.32, 0.222, 0.245, 0.333,
    0.389, 0.55, 0.351, 0.23, 0.309, 0.459, 0.506, 0.332, 0.429, 0.431]
storage:
  - name: battery
    capacity: 13.7 kWh
    max: 6.8 kW
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    initial_energy: 50 %
    final_energy: initial
