// Half the section of a disc: x is the radius, y runs along the axis. Lengths are in metres.
DefineConstant[ diameter = 1.1, height = 0.15, bore = 0, size = 0.01, least = 2 ];

x0 = bore/2; x1 = diameter/2; y0 = -height/2; y1 = height/2; z0 = 0;
Include "_grid.geo";

Physical Curve("top") = {3};
Physical Curve("bottom") = {1};
Physical Curve("side") = {2};
If (bore > 0)
  Physical Curve("inner") = {4};
EndIf
Physical Surface("body") = {1};
