# Derived from SimBench under ODbL 1.0: node LV5.201 Bus 68, with the profiles H0-L, Soil_Alternative_2, HLS_B_3.7.
# Prices and limits are assumed.
format: 1
name: site10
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
  values: [0.078, 0.066, 0.063, 0.059, 0.059, 0.055, 0.063, 0.161, 0.133, 0.411, 0.087, 0.075, 0.106, 0.076,
    0.069, 0.074, 0.081, 0.261, 0.248, 1.125, 2.031, 0.252, 0.252, 0.241]
