"""The routes, who may use them, and their OpenAPI description."""
