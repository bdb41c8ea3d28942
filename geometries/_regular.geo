// A regular polygon of `sides` sides with a flat at the bottom. Included by hexagon and octagon.
radius = across_flats/2/Cos(Pi/sides);
For i In {1:sides}
  angle = (2*i - 1)*Pi/sides - Pi/2;
  Point(i) = {radius*Cos(angle), radius*Sin(angle), 0, size};
EndFor
For i In {1:sides}
  Line(i) = {i, i % sides + 1};
EndFor
Curve Loop(1) = {1:sides};
Plane Surface(1) = {1};

Physical Curve("side") = {1:sides};
Physical Surface("body") = {1};
