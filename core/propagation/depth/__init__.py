"""The depth operator at one range: elements, mesh, materials, and its resolvent."""
