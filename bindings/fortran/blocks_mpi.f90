! One tensor that is spread over the MPI processes. Each holds a slab, and all get the same fit and verdict.
!
!   mpifort $(pkg-config --variable=includedir sbtd)/sbtd.f90 blocks_mpi.f90 $(pkg-config --libs sbtd)
!   GOMAXPROCS=1 mpirun -n 2 ./a.out
!
! GOMAXPROCS is the number of cores that each process may use.
module sums
    use, intrinsic :: iso_c_binding
    use mpi_f08
    implicit none

contains

    ! All that the library asks of MPI. Its context points to the communicator.
    integer(c_int) function allreduce(x, count, context) bind(c)
        integer(c_int64_t), value :: count
        real(c_double), intent(inout) :: x(count)
        type(c_ptr), value :: context
        type(MPI_Comm), pointer :: comm

        call c_f_pointer(context, comm)
        call MPI_Allreduce(MPI_IN_PLACE, x, int(count), MPI_DOUBLE_PRECISION, MPI_SUM, comm, allreduce)
    end function
end module

program blocks_mpi
    use sbtd
    use sums
    implicit none

    integer, parameter :: n = 30
    type(MPI_Comm), target :: comm
    real(c_double), allocatable :: slab(:, :, :)
    real(c_double) :: noise
    character(:), allocatable :: verdict
    type(sbtd_options) :: options
    type(sbtd_model) :: model
    type(sbtd_result) :: fit, assessment
    integer :: me, processes, first, last, i, j, k

    call MPI_Init()
    comm = MPI_COMM_WORLD
    call MPI_Comm_rank(comm, me)
    call MPI_Comm_size(comm, processes)

    ! In place of a simulation: two terms, and noise of standard deviation 0.01.
    first = me*n/processes + 1
    last = (me + 1)*n/processes
    allocate (slab(n, n, first:last))
    do concurrent (i=1:n, j=1:n, k=first:last)
        slab(i, j, k) = wave(i, 1)*wave(j, 1)*wave(k, 1) + wave(i, 2)*wave(j, 3)*wave(k, 2) &
            + 0.01_c_double*sqrt(12.0_c_double)*(modulo(1e5_c_double*sin(real(i + n*(j + n*k), c_double)**2), 1.0_c_double) - 0.5)
    end do

    options%dims = [n, n, n]
    options%offset = [0, 0, first - 1]
    options%allreduce => allreduce
    options%context = c_loc(comm)

    ! No call here has stat, so an error on any process prints its message on all and ends the job.
    call sbtd_fit(slab, 'cp:2', fit, options)
    call sbtd_get_model(fit, model)
    call sbtd_assess(slab, model, assessment, options)
    call sbtd_get_text(assessment, 'verdict', verdict)
    call sbtd_get_number(assessment, 'noise_sd', noise)
    print '(a, a, f6.3)', verdict, ', noise', noise

    call sbtd_free_result(assessment)
    call sbtd_free_result(fit)
    call sbtd_free_model(model)
    call MPI_Finalize()

contains

    pure real(c_double) function wave(at, periods)
        integer, intent(in) :: at, periods

        wave = cos(0.2_c_double*periods*at)
    end function
end program
