# Derived from SimBench under ODbL 1.0: node LV2.101 Bus 1, with the profiles H0-G, PV3.
# Prices and limits are assumed.
format: 1
name: site01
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
  values: [0.151, 0.097, 0.054, 0.037, 0.03, 0.039, 0.03, 0.073, 0.047, 0.099, 0.228, 0.573, 0.608, 0.298,
    0.685, 0.409, 0.148, 0.124, 0.194, 0.211, 0.359, 0.374, 0.805, 0.249]
renewables:
  - name: solar
    power:
      unit: kW
      values: [0, 0, 0, 0, 0, 0, 0, 0.556, 1.93, 3.467, 5.215, 6.373, 7.173, 7.131, 6.355, 4.73, 2.928, 1.734,
        0.731, 0, 0, 0, 0, 0]
