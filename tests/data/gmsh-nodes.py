"""Prints gmsh-nodes.txt: where Gmsh puts the nodes of each type of element.

A line has the type's number, family and order, then each node in steps of 1 / order along the
edges from corner 0, one hexadecimal digit an axis. Needs `pip install gmsh`.
"""

import gmsh

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
FAMILIES = [
    ("line", 1, 1, 10, SQUARE[:2]),
    ("triangle", 2, 2, 10, TRIANGLE),
    ("quadrilateral", 2, 3, 10, SQUARE),
    ("tetrahedron", 3, 4, 10, TRIANGLE + [(0, 0, 1)]),
    ("hexahedron", 3, 5, 9, SQUARE + [(x, y, 1) for x, y, _ in SQUARE]),
    ("prism", 3, 6, 9, TRIANGLE + [(x, y, 1) for x, y, _ in TRIANGLE]),
    ("pyramid", 3, 7, 9, SQUARE + [(0, 0, 1)]),
]

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
mesh, seen = gmsh.model.mesh, set()
for family, dimension, first_type, highest, corners in FAMILIES:
    for incomplete in (0, 1):
        for order in range(1, highest + 1):
            # getElementProperties lacks the higher prisms, so Gmsh raises the order of one cell.
            gmsh.clear()
            gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
            gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
            entity, tags = gmsh.model.addDiscreteEntity(dimension), range(1, len(corners) + 1)
            mesh.addNodes(dimension, entity, list(tags), [x for own in corners for x in own])
            mesh.addElementsByType(entity, first_type, [1], list(tags))
            mesh.setOrder(order)
            (number,), _, (nodes,) = mesh.getElements(dimension)
            if number not in seen:
                seen.add(number)
                steps = (mesh.getNode(node)[0][:dimension] * order for node in nodes)
                words = ("".join(f"{round(x):x}" for x in node) for node in steps)
                print(number, family, order, *words)
