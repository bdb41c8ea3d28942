// A square core in a thin skin, as in SFPE S.02 case 9. A model of a body of two materials,
// for tf.Meshed: its regions are "core" and "skin". Lengths are in metres.
DefineConstant[ side = 0.201, skin = 0.0005, cells = 48 ];

For ring In {0:1}
  half = side/2 - (1 - ring)*skin;
  Point(4*ring + 1) = {-half, -half, 0}; Point(4*ring + 2) = {half, -half, 0};
  Point(4*ring + 3) = {half, half, 0}; Point(4*ring + 4) = {-half, half, 0};
  For i In {1:4}
    Line(4*ring + i) = {4*ring + i, 4*ring + i % 4 + 1};
  EndFor
EndFor
For i In {1:4}
  Line(8 + i) = {i, 4 + i};
EndFor
For i In {1:4}
  Curve Loop(i) = {8 + i, 4 + i, -(9 + i % 4), -i};
  Plane Surface(i) = {i};
EndFor
Curve Loop(5) = {1:4};
Plane Surface(5) = {5};
Transfinite Curve{1:8} = cells + 1;
Transfinite Curve{9:12} = 2;
Transfinite Surface{1:5};

Physical Curve("outside") = {5:8};
Physical Surface("skin") = {1:4};
Physical Surface("core") = {5};
