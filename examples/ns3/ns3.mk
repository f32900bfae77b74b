# Builds the ns-3 module and its experiments against Debian's ns-3. The main Makefile includes this.
NS3 := $(TARGET_DIR)/ns3
NS3_HEADERS := $(wildcard bindings/ns3/*/*.h)
NS3_MODULE := $(patsubst %.cc,$(NS3)/%.o,$(wildcard bindings/ns3/model/*.cc bindings/ns3/helper/*.cc))
NS3_TESTS := $(patsubst %.cc,$(NS3)/%.o,$(wildcard bindings/ns3/test/*.cc))
NS3_PROGRAMS := cross-traffic module-checks exact-link tcp-entropy probe-study heavy-tails queue-discs
NS3_LIBS := $(addprefix -lns3-,applications flow-monitor internet point-to-point traffic-control network core)
NS3_FLAGS := -std=c++17 -O1 -Wall -Wextra -Werror -Iinclude -Ibindings/cpp -I$(NS3)/include
NS3_LINK = $(NS3_MODULE) -o $@ -L$(RELEASE) -Wl,-rpath,$(RELEASE) -llinkq $(NS3_LIBS)

.PHONY: ns3 ns3-full ns3-build
.SECONDARY:

## Install ns-3 if it is missing, then build and run the quick forms.
ns3: ns3-build
	cd $(NS3) && ./test-runner --suite=linkq --verbose && ./test-runner --suite=linkq-link --verbose
	cd $(NS3) && printf '%s\n' $(NS3_PROGRAMS) linkq-flows manual walk | xargs -P 2 -I % sh -c './% >%.md || { cat %.md; exit 1; }'
	cd $(NS3) && cat manual.md walk.md linkq-flows.md $(NS3_PROGRAMS:=.md)

## The full forms, which write their tables and plots to target/ns3.
ns3-full: ns3-build
	scripts/need gnuplot-nox
	cd $(NS3) && printf '%s\n' $(NS3_PROGRAMS) | xargs -P 2 -I % sh -c './% --full --curves=%.dat >%.md'
	cd $(NS3) && gnuplot $(CURDIR)/examples/ns3/plots.gnuplot && cat $(NS3_PROGRAMS:=.md)

ns3-build:
	scripts/need g++ libns3-dev
	mkdir -p $(NS3)/include/ns3
	ln -sf $(abspath $(NS3_HEADERS)) $(NS3)/include/ns3
	$(MAKE) -j2 $(addprefix $(NS3)/,$(NS3_PROGRAMS) path-logs linkq-flows test-runner manual walk)

# The programs in the manual.
$(NS3)/manual.cc: docs/ns3.md
$(NS3)/walk.cc: docs/walk-ns3.md
$(NS3)/manual.cc $(NS3)/walk.cc:
	sed -n '/^```c++$$/,/^```$$/{/^```/!p}' $< >$@

$(NS3)/%.o: %.cc $(NS3_HEADERS) examples/ns3/experiment.h bindings/cpp/linkq.hpp include/linkq.h
	@mkdir -p $(@D)
	$(CXX) $(NS3_FLAGS) -c $< -o $@

$(addprefix $(NS3)/,$(NS3_PROGRAMS) path-logs): $(NS3)/%: $(NS3)/examples/ns3/%.o $(NS3_MODULE) $(RELEASE)/liblinkq.so
	$(CXX) $< $(NS3_LINK)

$(NS3)/linkq-flows: $(NS3)/bindings/ns3/examples/linkq-flows.o $(NS3_MODULE) $(RELEASE)/liblinkq.so
	$(CXX) $< $(NS3_LINK)

$(NS3)/test-runner: $(NS3)/examples/ns3/test-runner.o $(NS3_TESTS) $(NS3_MODULE) $(RELEASE)/liblinkq.so
	$(CXX) $< $(NS3_TESTS) $(NS3_LINK)

$(NS3)/manual $(NS3)/walk: %: %.cc $(NS3_MODULE) $(RELEASE)/liblinkq.so
	$(CXX) $(NS3_FLAGS) $< $(NS3_LINK)
