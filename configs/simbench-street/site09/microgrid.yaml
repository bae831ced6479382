# Derived from SimBench under ODbL 1.0: node LV5.201 Bus 54, with the profiles H0-L.
# Prices and limits are assumed.
format: 1
name: site09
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
  values: [0.117, 0.099, 0.094, 0.088, 0.088, 0.083, 0.094, 0.241, 0.2, 0.617, 0.131, 0.112, 0.159, 0.114,
    0.103, 0.111, 0.122, 0.392, 0.373, 0.393, 0.288, 0.378, 0.378, 0.361]
