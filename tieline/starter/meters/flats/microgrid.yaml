# yaml-language-server: $schema=../microgrid.schema.json
format: 1
name: flats
value_of_lost_load: 5 EUR/kWh
grid:
  limit: 30 kW
  price:
    unit: EUR/kWh
    time_of_use:
      - {hours: ["22:00", "06:00"], value: 0.22}
      - {hours: ["17:00", "21:00"], value: 0.40}
    otherwise: 0.30
  export_price: 0.08 EUR/kWh
load: {file: meter.csv, column: load_kw, unit: kW}  # put your own export here
