"""Set-points and measurements through the site's own broker, with Home Assistant discovery."""
