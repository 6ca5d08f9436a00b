# A healthy beat of two ventricles, left bundle branch block, and that block under biventricular pacing.
#
#     make -j2 -f pipelines/resynchronisation/Makefile OUT=w/resynchronisation

MYOBEAT ?= myobeat
OUT ?= resynchronisation-study
HEART ?= --shape biv
# Or --set ep.model=eikonal, which is quicker.
TISSUE ?= --set ep.size_mm=1.5
FLAGS ?=
THREADS ?= 1

# A blocked left tree is taken to be too diseased for the muscle's wave to use it.
tree := --set ep.purkinje.tree=true --set ep.purkinje.retrograde_delay_ms=1000

runs := healthy block paced
block_flags := --set ep.block=left
paced_flags := $(block_flags) --set 'ep.pacing=[{site="rv-apex"},{site="lv-lateral"}]'

# myobeat itself skips what is up to date.
.PHONY: table $(runs)

table: $(runs)
	"$(MYOBEAT)" compare $(foreach run,$(runs),"$(OUT)/$(run)") -o "$(OUT)"

$(runs):
	"$(MYOBEAT)" run $(HEART) $(TISSUE) $(tree) $($@_flags) $(FLAGS) --threads $(THREADS) -q -o "$(OUT)/$@" > /dev/null
