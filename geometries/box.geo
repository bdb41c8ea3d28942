// A block about its centre, as a grid of bricks. Lengths are in metres.
DefineConstant[ width = 0.3, height = 0.2, length = 0.5, size = 0.02, least = 2 ];

x0 = -width/2; x1 = width/2; y0 = -height/2; y1 = height/2; z0 = -length/2;
Include "_grid.geo";
Recombine Surface{1};
wanted = Max(length/size, least);
Include "_cells.geo";
made[] = Extrude {0, 0, length} { Surface{1}; Layers{cells}; Recombine; };

Physical Surface("top") = {made[4]};
Physical Surface("bottom") = {made[2]};
Physical Surface("left") = {made[5]};
Physical Surface("right") = {made[3]};
Physical Surface("front") = {made[0]};
Physical Surface("back") = {1};
Physical Volume("body") = {made[1]};
