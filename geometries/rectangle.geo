// A rectangular section about its centre. Lengths are in metres.
DefineConstant[ width = 0.3, height = 0.25, size = 0.01, least = 2 ];

x0 = -width/2; x1 = width/2; y0 = -height/2; y1 = height/2; z0 = 0;
Include "_grid.geo";

Physical Curve("top") = {3};
Physical Curve("bottom") = {1};
Physical Curve("left") = {4};
Physical Curve("right") = {2};
Physical Surface("body") = {1};
