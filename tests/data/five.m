function mpc = five
% A small case with one of each oddity that the conversion must handle.
mpc.version = '2';
mpc.baseMVA = 100;
%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	10	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	20	1	40	5	0	19	1	1	0	230	1	1.1	0.9;
	30	2	25.5	0	0	0	1	1	0	230	1	1.1	0.9;
	40	1	-6	0	0	0	1	1	0	230	1	1.1	0.9;
	50	4	99	0	0	0	1	1	0	230	1	1.1	0.9;
];
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	10	0	0	9	-9	1	100	1	80	10;
	20	0	0	9	-9	1	100	0	70	0;
	30	0	0	9	-9	1	100	1	20	0;
	20	0	0	9	-9	1	100	1	0	0;
];
%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	10	20	0	0.1	0	60	0	0	0	0	1	-360	360;
	10	30	0	0.2	0	0	0	0	0	0	0	-360	360;
	20	30	0	0.2	0	0	0	0	1.05	3	1	-360	360;
	30	40	0	0.3	0	15	0	0	0	0	1	-360	360;
	40	50	0	0.4	0	15	0	0	0	0	1	-360	360;
];
