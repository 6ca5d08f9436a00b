# The three models of a leaking mitral valve, under one motion of the wall (Quarteroni 2017, 6.7).
#
#     make -j2 -f pipelines/valves/Makefile OUT=w/valves

MYOBEAT ?= myobeat
OUT ?= valve-study
HEART ?= --preset human
LEAK_MM2 ?= 14
# These go to each flow.
FLAGS ?= --set flow.dt_ms=1
THREADS ?= 1

runs := a b c
a_flags := --set flow.mitral.model=diode
b_flags := --set flow.mitral.model=bernoulli --set flow.mitral.leak_area_mm2=$(LEAK_MM2)
c_flags := --set flow.mitral.model=dynamic --set flow.mitral.leak_area_mm2=$(LEAK_MM2)

# myobeat itself skips what is up to date.
.PHONY: table heart $(runs)

table: $(runs)
	"$(MYOBEAT)" compare $(foreach run,$(runs),"$(OUT)/$(run)/export") -o "$(OUT)"

heart:
	"$(MYOBEAT)" run $(HEART) --threads $(THREADS) -q -o "$(OUT)/heart" > /dev/null

$(runs): heart
	"$(MYOBEAT)" flow "$(OUT)/heart/beat" $($@_flags) $(FLAGS) --threads $(THREADS) -q -o "$(OUT)/$@/flow" > /dev/null
	"$(MYOBEAT)" export "$(OUT)/$@/flow" --threads $(THREADS) -q -o "$(OUT)/$@/export" > /dev/null
