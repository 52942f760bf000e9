"""Follow records from node to node, in time order."""
