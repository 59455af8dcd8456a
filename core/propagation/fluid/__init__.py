"""The one-way march for waveguides that are all fluid. docs/fluid.md has the method.

It carries u = k^(1/2) p, whose flux is ∫|u|²/ρ, so that no slope needs a square root of the depth operator.
Its mesh stays still but for the elements that an interface cuts, so a sloping step costs little more than a flat one.
"""
