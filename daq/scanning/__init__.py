"""Where a scan is read. The scan loop keeps the schedule and the poller asks the devices, both on the main thread."""
