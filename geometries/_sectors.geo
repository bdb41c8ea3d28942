// A section of `sides` like sectors about the centre, each a regular grid of triangles. The first
// corner is at `start` from the x axis, `radius` away. With `arcs`, the sides are a circle's.
Point(100) = {0, 0, 0};
For i In {1:sides}
  angle = start + 2*Pi*(i - 1)/sides;
  Point(i) = {radius*Cos(angle), radius*Sin(angle), 0};
  Line(100 + i) = {100, i};
EndFor
For i In {1:sides}
  next = i % sides + 1;
  If (arcs)
    Circle(i) = {i, 100, next};
  Else
    Line(i) = {i, next};
  EndIf
  Curve Loop(i) = {100 + i, i, -(100 + next)};
  Plane Surface(i) = {i};
  Transfinite Surface{i} = {100, i, next};
EndFor
wanted = (arcs ? 1.1 : 1)*radius/size;  // bowing a sector out to its arc stretches the cells
Include "_cells.geo";
Transfinite Curve{1:sides, 101:100 + sides} = cells + 1;
Mesh.TransfiniteTri = 1;

Physical Curve("side") = {1:sides};
Physical Surface("body") = {1:sides};
