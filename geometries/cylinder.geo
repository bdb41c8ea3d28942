// A round section about its centre. Lengths are in metres.
DefineConstant[ diameter = 1.2, size = 0.04 ];

sides = 6; arcs = 1; radius = diameter/2; start = -Pi/2;
Include "_sectors.geo";
