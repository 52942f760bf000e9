"""What has happened since the previous run, and how it reaches people who are not looking."""
