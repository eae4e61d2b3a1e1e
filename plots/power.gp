# Speed against the chip's power.

figure = "power"
load "plots/common.gp"
load "plots/front.gp"
