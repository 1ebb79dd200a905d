# The Fortran module. The top Makefile includes this file.

GFORTRAN ?= gfortran
MPIFORT  ?= mpifort
MPIRUN   ?= mpirun

HAVE_FORTRAN = $(and $(HAVE_C),$(shell command -v $(GFORTRAN)))
HAVE_MPI     = $(and $(HAVE_C),$(shell command -v $(MPIRUN)),$(shell $(MPIFORT) --version 2>/dev/null))

FORTRAN_STRICT := -std=f2018 -Wall -Wextra -Werror
FORTRAN_TESTS  := $(CURDIR)/bindings/fortran/tests

# Every host has gfortran's backtrace handler, which is the default.
FORTRAN_HOSTS       := checked traps fast
FORTRAN_FOR_checked := -g -fcheck=all,no-array-temps
FORTRAN_FOR_traps   := -O2 -ffpe-trap=invalid,zero,overflow
FORTRAN_FOR_fast    := -Ofast

# Lets Open MPI run as root, on one core, and without a network. Other MPIs ignore these.
MPI_LOCAL := OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1 \
	OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none \
	OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_oob_tcp_if_include=lo

.PHONY: test-fortran $(FORTRAN_HOSTS:%=test-fortran-%) test-mpi deps-fortran

test-fortran: $(FORTRAN_HOSTS:%=test-fortran-%)

$(FORTRAN_HOSTS:%=test-fortran-%): FORTRAN = $(GFORTRAN) $(FORTRAN_STRICT) $(FORTRAN_FOR_$*) -fopenmp
$(FORTRAN_HOSTS:%=test-fortran-%): test-fortran-%: stage-lib
	mkdir -p '$(STAGE)/fortran/$*'
	cd '$(STAGE)/fortran/$*' && $(FORTRAN) -c '$(STAGE)/include/sbtd.f90' '$(FORTRAN_TESTS)/checks.f90' && \
		for test in calls in_place no_stat; do \
			$(FORTRAN) '$(FORTRAN_TESTS)'/$$test.f90 sbtd.o checks.o $(STAGE_FLAGS) -o $$test || exit; \
		done
	cd '$(STAGE)/fortran/$*' && ./calls '$(CURDIR)/testdata' && ./in_place
	cd '$(STAGE)/fortran/$*' && ! ./no_stat 2>no_stat.txt && grep -q '^ERROR STOP sbtd: .*zero' no_stat.txt

test-mpi: stage-lib
	mkdir -p '$(STAGE)/mpi'
	cd '$(STAGE)/mpi' && $(MPIFORT) $(FORTRAN_STRICT) '$(STAGE)/include/sbtd.f90' \
		'$(CURDIR)/bindings/fortran/blocks_mpi.f90' $(STAGE_FLAGS) -o blocks_mpi
	cd '$(STAGE)/mpi' && for n in 1 2 3 4; do \
		$(MPI_LOCAL) GOMAXPROCS=1 timeout -k 10 120 $(MPIRUN) -n $$n -host localhost:4 ./blocks_mpi >printed.txt </dev/null && \
		[ $$(grep -cx 'well_determined, noise 0.010' printed.txt) = $$n ] || { cat printed.txt; exit 1; }; \
	done

deps-fortran:
	$(call apt_install,gfortran libopenmpi-dev openmpi-bin)
