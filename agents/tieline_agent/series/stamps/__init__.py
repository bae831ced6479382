"""From the text of time stamps to what a clock showed."""
