// A hollow round section, as a polar grid. Lengths are in metres.
DefineConstant[ outer_diameter = 0.3, inner_diameter = 0.2, size = 0.005, least = 2 ];

Point(9) = {0, 0, 0};
For i In {1:4}
  c = Round(Cos(i*Pi/2)); s = Round(Sin(i*Pi/2));
  Point(i) = {outer_diameter/2*c, outer_diameter/2*s, 0};
  Point(4 + i) = {inner_diameter/2*c, inner_diameter/2*s, 0};
EndFor
For i In {1:4}
  Circle(i) = {i, 9, i % 4 + 1};
  Circle(4 + i) = {4 + i, 9, i % 4 + 5};
  Line(8 + i) = {4 + i, i};
EndFor
For i In {1:4}
  Curve Loop(i) = {8 + i, i, -(i % 4 + 9), -(4 + i)};
  Plane Surface(i) = {i};
EndFor
wanted = Max(Pi*outer_diameter/4/size, 4);
Include "_cells.geo";
Transfinite Curve{1:8} = cells + 1;
wanted = Max((outer_diameter - inner_diameter)/2/size, least);
Include "_cells.geo";
Transfinite Curve{9:12} = cells + 1;
Transfinite Surface{1:4};

Physical Curve("outer") = {1:4};
Physical Curve("inner") = {5:8};
Physical Surface("body") = {1:4};
