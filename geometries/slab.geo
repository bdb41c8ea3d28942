// An endless plate: a line along y, through its thickness. Lengths are in metres.
DefineConstant[ thickness = 0.2, size = 0.005 ];

Point(1) = {0, -thickness/2, 0};
Point(2) = {0, thickness/2, 0};
Line(1) = {1, 2};
wanted = thickness/size;
Include "_cells.geo";
Transfinite Curve{1} = cells + 1;

Physical Point("top") = {2};
Physical Point("bottom") = {1};
Physical Curve("body") = {1};
