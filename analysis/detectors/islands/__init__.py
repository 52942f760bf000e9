"""Islands: groups that deal almost only with themselves."""
