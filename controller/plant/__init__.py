"""The plant: its networks, machines and storage, its points, and the checks on their readings."""
