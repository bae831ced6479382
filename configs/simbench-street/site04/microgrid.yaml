# Derived from SimBench under ODbL 1.0: node LV2.101 Bus 61, with the profiles H0-L, PV4.
# Prices and limits are assumed.
format: 1
name: site04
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
  values: [0.039, 0.033, 0.031, 0.029, 0.029, 0.028, 0.031, 0.08, 0.067, 0.206, 0.044, 0.037, 0.053, 0.038,
    0.034, 0.037, 0.041, 0.131, 0.124, 0.131, 0.096, 0.126, 0.126, 0.12]
renewables:
  - name: solar
    power:
      unit: kW
      values: [0, 0, 0, 0, 0, 0, 0.066, 0.236, 0.381, 0.548, 0.727, 0.8, 0.825, 0.752, 0.607, 0.4, 0.209,
        0.081, 0, 0, 0, 0, 0, 0]
