"""What happens to a scan, live or replayed: it is converted, watched for alarms and points, and recorded.

Start at `station`, whose lock guards all the rest. `pipeline` is a scan's way, and `desk` is the operator's.
"""
