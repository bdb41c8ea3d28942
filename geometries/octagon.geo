// A section with eight sides, about its centre. Lengths are in metres.
DefineConstant[ across_flats = 1.2, size = 0.04 ];

sides = 8;
Include "_regular.geo";
