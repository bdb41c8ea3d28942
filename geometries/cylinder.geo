// A round section about its centre. Lengths are in metres.
DefineConstant[ diameter = 1.2, size = 0.04 ];

Point(5) = {0, 0, 0, size};
For i In {1:4}
  Point(i) = {diameter/2*Round(Cos(i*Pi/2)), diameter/2*Round(Sin(i*Pi/2)), 0, size};
EndFor
For i In {1:4}
  Circle(i) = {i, 5, i % 4 + 1};
EndFor
Transfinite Curve{1:4} = Max(Ceil(Pi*diameter/4/size), 3) + 1;
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Point{5} In Surface{1};

Physical Curve("side") = {1:4};
Physical Surface("body") = {1};
