// Half the long section of a stepped shaft, in millimetres: x is the radius, y runs along the axis.
r[] = {0, 150, 150, 300, 300, 200, 200, 0};
z[] = {0, 0, 500, 500, 1400, 1400, 2000, 2000};
For i In {1:8}
  Point(i) = {r[i - 1], z[i - 1], 0};
EndFor
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};

Physical Curve("ends") = {1, 7};
Physical Curve("barrel") = {2:6};
Physical Surface("steel") = {1};
