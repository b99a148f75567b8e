"""Pictures of diagrams: branches along one parameter, and curves and regions in the plane of two."""
