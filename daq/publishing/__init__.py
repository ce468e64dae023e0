"""What leaves the service: MQTT, a webhook and Prometheus metrics. None can hold up a scan."""
