// A grid over x0..x1, y0..y1, with cells no larger than `size` and at least `least` each way.
// Curves 1 to 4 are the bottom, right, top and left. Included by the shapes that are grids.
Point(1) = {x0, y0, z0};
Point(2) = {x1, y0, z0};
Point(3) = {x1, y1, z0};
Point(4) = {x0, y1, z0};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
wanted = Max((x1 - x0)/size, least);
Include "_cells.geo";
Transfinite Curve{1, 3} = cells + 1;
wanted = Max((y1 - y0)/size, least);
Include "_cells.geo";
Transfinite Curve{2, 4} = cells + 1;
Transfinite Surface{1};
