"""From shapes and files, through gmsh and meshio, to meshes and zones in SI arrays."""
