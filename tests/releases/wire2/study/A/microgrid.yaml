{
 "format": 1,
 "name": "A",
 "value_of_lost_load": "2000 USD/MWh",
 "grid": {
  "limit": "5 MW",
  "price": {
   "unit": "USD/MWh",
   "values": [
    73.057,
    49.44,
    38.124,
    55.789
   ]
  }
 },
 "load": {
  "unit": "MW",
  "values": [
   1.905,
   2.284,
   1.803,
   1.977
  ]
 },
 "generators": [
  {
   "name": "G",
   "cost": "65.33 USD/MWh",
   "min": "0.4 MW",
   "max": "3.5 MW"
  }
 ]
}