{
 "format": 1,
 "name": "chain",
 "currency": "USD",
 "horizon": {
  "start": "2026-06-01",
  "length": "4 h"
 },
 "islanding": {
  "probability": 0.4,
  "duration": "1 h"
 },
 "microgrids": [
  "A",
  "B"
 ],
 "tie_lines": [
  {
   "between": [
    "A",
    "B"
   ],
   "capacity": "1 MW"
  }
 ]
}