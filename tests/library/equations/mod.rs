//! Convection, reaction and waves, the ultraweak formulation, and formulations of one's own.
