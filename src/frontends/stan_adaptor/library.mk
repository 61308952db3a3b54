# Makes $SHINGLE_DRAFT/model.so of $SHINGLE_DRAFT/model.hpp, with CmdStan's compiler and flags. It is
# run in CmdStan's folder and writes nothing there. What all programs share is kept in $SHINGLE_KEPT,
# and gets there by renaming, so that another job never sees half a file. Both paths go through the
# shell, since make cannot have spaces in a target.

# shingle's ranks are the parallelism, and threads would keep runs from repeating.
override STAN_THREADS :=
override STAN_MPI :=
override STAN_OPENCL :=
include makefile

# A goal on the command line would make CmdStan update its own dependency files.
.DEFAULT_GOAL := shingle-library
.PHONY: shingle-library shingle-header shingle-interface

# Before 2.36 CmdStan compiles as C++14, and the adaptor needs more. A later standard stays.
standard := $(if $(filter -std=%++1y -std=%++14,$(lastword $(filter -std=%,$(COMPILE.cpp)))),-std=c++17)
compile := $(COMPILE.cpp) $(standard) -fPIC -fno-semantic-interposition -w
draft := "$$SHINGLE_DRAFT"
kept := "$$SHINGLE_KEPT"/$(firstword $(shell echo $(CXX_VERSION) $(compile) | cksum))

# The compiler may be newer than the C++ library that shingle has loaded.
runtime := $(if $(wildcard $(shell $(CXX) -print-file-name=libstdc++.a)),-static-libstdc++ -static-libgcc)
link = $(LINK.cpp) -shared $(runtime) -Wl,--as-needed,--no-undefined,--gc-sections,-s \
  -Xlinker --version-script=$(draft)/exports.map -o $(draft)/model.so $(draft)/model.o \
  $(kept)/interface.o $(1) $(LDLIBS)

sundials_sources := $(sort $(SUNDIALS_CVODES:.o=.c) $(SUNDIALS_IDAS:.o=.c) $(SUNDIALS_KINSOL:.o=.c) \
  $(SUNDIALS_NVECSERIAL:.o=.c))
define own_sundials
for source in $(sundials_sources); do \
  $(CXX) -x c -c -w -fPIC -O$(O) $(CPPFLAGS_SUNDIALS) $(INC_SUNDIALS) \
    -include $(SUNDIALS)/include/stan_sundials_printf_override.hpp "$$source" \
    -o $(draft)/sundials-"$$(basename "$$source" .c)".o || exit 1; \
done; \
$(AR) -rcs $(draft)/sundials.a $(draft)/sundials-*.o && mv $(draft)/sundials.a $(kept)/
endef

# CmdStan builds SUNDIALS for executables. Where that will not go into a library, we build our own.
shingle-library: shingle-interface
	$(compile) -I $(kept) -I $(draft) -include prelude.hpp -x c++ $(draft)/model.hpp -o $(draft)/model.o
	$(call link,$(SUNDIALS_TARGETS)) 2>/dev/null || { \
	  [ -e $(kept)/sundials.a ] || { $(own_sundials); } && $(call link,$(kept)/sundials.a); }

shingle-interface: shingle-header
	mkdir -p $(kept)
	[ -e $(kept)/interface.o ] || { \
	  $(compile) -O1 -fvisibility=default $(draft)/interface.cpp -o $(draft)/interface.o && \
	  mv $(draft)/interface.o $(kept)/; }

# CmdStan's own precompiled header is not position-independent. Ours is large and slow to make, so it
# waits for the second program, and we can do without it. Only GCC finds it by itself.
shingle-header:
ifneq ($(CXX_TYPE),clang)
	-[ ! -e $(kept)/interface.o ] || [ -e $(kept)/prelude.hpp.gch ] || { \
	  $(compile) -x c++-header $(draft)/prelude.hpp -o $(draft)/header && \
	  mv $(draft)/header $(kept)/prelude.hpp.gch; }
endif
