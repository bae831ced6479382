# Derived from SimBench under ODbL 1.0: node LV5.201 Bus 34, with the profiles H0-G.
# Prices and limits are assumed.
format: 1
name: site07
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
  values: [0.371, 0.237, 0.132, 0.09, 0.072, 0.097, 0.075, 0.178, 0.116, 0.244, 0.558, 1.405, 1.488, 0.731,
    1.679, 1.003, 0.362, 0.303, 0.476, 0.518, 0.88, 0.915, 1.971, 0.61]
