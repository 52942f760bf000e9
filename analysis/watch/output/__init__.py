"""What a watch gives out: alerts, snapshots of its run, notes and its status."""
