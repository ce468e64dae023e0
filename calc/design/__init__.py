"""Balance, sizing, rating and cost optimum of tube bundles (Design lecture)."""
