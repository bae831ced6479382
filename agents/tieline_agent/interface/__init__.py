"""The site's own interface: HTTP, MQTT and a status page. No neighbour or coordinator sees it."""
